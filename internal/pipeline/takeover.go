package pipeline

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
	"shiftwatch/internal/monitor"
	"shiftwatch/internal/pipeline/broker"
)

// logExtent is what Kafka says of a partition.
type logExtent struct {
	topicID    [16]byte
	start, end int64
	// mirrored is the group's offset in Kafka, or -1.
	mirrored int64
}

func (o *owner) readExtent(ctx context.Context) (e logExtent, err error) {
	p := o.partition
	err = o.retry(ctx, metrics.Kafka, func() error {
		topics, err := o.kafka.Topics(ctx, p.Topic)
		if err != nil {
			return err
		}
		topic, ok := topics[p.Topic]
		if !ok {
			return fmt.Errorf("topic %q: %w", p.Topic, broker.ErrTopicMissing)
		}
		e.topicID = topic.ID
		if e.start, e.end, err = o.kafka.Bounds(ctx, p.Topic, p.Index); err != nil {
			return err
		}
		e.mirrored, err = o.kafka.GroupOffset(ctx, o.cfg.Kafka.Group, p.Topic, p.Index)
		return err
	})
	return e, err
}

// open takes the partition, loads its state and decides where to read on.
func (o *owner) open(ctx context.Context) error {
	lease, stored, err := checkpoint.Take(ctx, o.backend, o.partition, o.onRedis)
	if err != nil {
		return err
	}
	o.lease = lease
	if err := o.load(ctx, stored); err != nil {
		return err
	}
	extent, err := o.readExtent(ctx)
	if err != nil {
		return err
	}
	commands, err := lease.Commands(ctx)
	if err != nil {
		return err
	}
	seeks := slices.DeleteFunc(commands, func(c checkpoint.Command) bool { return c.Verb != checkpoint.SeekVerb })

	for _, box := range []*outbox{o.events, o.deadLetters} {
		box.inherit(stored, extent.end)
	}
	newField := stored.Position != nil && stored.Position.ScoreField != o.cfg.ScoreField
	if newField {
		o.log.Warn("the score field changed, so keys without a supplied reference learn one again", "before", stored.Position.ScoreField, "now", o.cfg.ScoreField)
		o.repeatWholeJournal()
		o.relearn(func(v monitor.KeyView) bool { return v.Reference == nil || v.Reference.Origin == monitor.Learned })
	}
	switch {
	case len(seeks) > 0:
		return o.seek(ctx, extent, seeks)
	case stored.Position == nil:
		// The first checkpoint is made at once, or a restart under
		// START_OFFSET=latest would skip what came in between.
		return o.jump(ctx, extent.topicID, o.firstOffset(extent))
	case o.recreated(extent):
		return o.relocate(ctx)
	case newField:
		return o.jump(ctx, extent.topicID, o.offset)
	}
	o.topicID = extent.topicID
	o.fitJournal(extent.end)
	if extent.mirrored > o.offset && extent.mirrored <= extent.end {
		o.reportLoss(o.log, metrics.CheckpointBehind, "Redis has an older checkpoint than the group's offset in Kafka; reading again from it",
			"offset", o.offset, "group_offset", extent.mirrored)
	}
	if len(o.journal) == 0 {
		return o.rearmOutdated(ctx)
	}
	return o.advance(ctx, o.offset)
}

func (o *owner) load(ctx context.Context, stored checkpoint.Stored) error {
	// References are read after the token is taken. An older copy than the last
	// owner had would re-arm its keys back and forth.
	if err := o.onRedis(ctx, func() error { return o.refreshReferences(ctx) }); err != nil {
		return err
	}
	o.references = o.catalog.Current()
	source := monitor.Source{Group: o.cfg.Kafka.Group, Topic: o.partition.Topic, Partition: o.partition.Index}
	o.monitor = monitor.New(o.detector, o.cfg.MonitorSettings(), source, o.references)
	damage, err := o.lease.Load(ctx, o.monitor)
	if err != nil {
		return err
	}
	if damage = append(stored.Damage, damage...); len(damage) > 0 {
		o.reportLoss(o.log, metrics.CheckpointCorrupt, "part of the checkpoint is corrupt or missing; the keys in that part start afresh",
			"parts", len(damage), "error", damage[0], "keys_kept", o.monitor.Counts().Total())
	}
	if stored.Position != nil {
		o.committed, o.offset = *stored.Position, stored.Position.Offset
		id, _ := hex.DecodeString(stored.Position.TopicID)
		copy(o.topicID[:], id)
	}
	o.journal = stored.Journal
	for _, entry := range o.journal {
		for _, action := range entry.Actions {
			o.pinned[action.Key]++
		}
	}
	o.countKeys()
	return nil
}

// fitJournal brings the entries that a truncation left past the log's end back
// to it. Otherwise new records would be taken for ones that were dealt with.
func (o *owner) fitJournal(end int64) {
	if !o.catchingUp() || o.offset > end || o.journal[len(o.journal)-1].Offset <= end {
		return
	}
	o.reportLoss(o.log, metrics.Truncated, "the log is shorter than what was read of it; going on with the keys kept",
		"offset", o.journal[len(o.journal)-1].Offset, "log_end", end)
	for i := range o.journal {
		o.journal[i].Offset = min(o.journal[i].Offset, end)
	}
}

// firstOffset is where a partition with no checkpoint starts.
func (o *owner) firstOffset(extent logExtent) int64 {
	switch {
	case extent.mirrored >= 0:
		// Starting over would raise old shifts again, under new ids.
		o.reportLoss(o.log, metrics.CheckpointMissing, "Redis has no checkpoint although the group has read this partition; going on from the group's offset with fresh keys",
			"offset", extent.mirrored)
		return extent.mirrored
	case o.cfg.StartOffset == "latest" && o.partition.Index < o.firstLayout[o.partition.Topic]:
		// A partition that is newer than the group holds nothing old.
		return extent.end
	}
	return extent.start
}

func (o *owner) recreated(extent logExtent) bool {
	var unknown [16]byte
	return o.topicID != unknown && extent.topicID != unknown && o.topicID != extent.topicID
}
