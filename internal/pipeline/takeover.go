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
	switch {
	case len(seeks) > 0:
		return o.seek(ctx, extent, seeks)
	case stored.Position == nil:
		// The first checkpoint is made at once, or a restart under
		// START_OFFSET=latest would skip what came in between.
		return o.jump(ctx, extent.topicID, o.firstOffset(extent))
	case o.recreated(extent):
		return o.relocate(ctx)
	}
	o.topicID = extent.topicID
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

// firstOffset is where a partition with no checkpoint starts.
func (o *owner) firstOffset(extent logExtent) int64 {
	switch {
	case extent.mirrored >= 0:
		// Starting over would raise old shifts again, under new ids.
		o.reportLoss(o.log, metrics.CheckpointMissing, "Redis has no checkpoint although the group has read this partition; going on from the group's offset with fresh keys",
			"offset", extent.mirrored)
		return extent.mirrored
	case o.cfg.StartOffset == "latest":
		return extent.end
	}
	return extent.start
}

func (o *owner) recreated(extent logExtent) bool {
	var unknown [16]byte
	return o.topicID != unknown && extent.topicID != unknown && o.topicID != extent.topicID
}

// relocate finds the owner's place again when its offset is not in the log.
func (o *owner) relocate(ctx context.Context) error {
	extent, err := o.readExtent(ctx)
	if err != nil {
		return err
	}
	offsets := []any{"offset", o.offset, "log_start", extent.start, "log_end", extent.end}
	switch ahead := o.offset > extent.end; {
	case o.recreated(extent) || ahead && extent.topicID == [16]byte{}:
		o.reportLoss(o.log, metrics.TopicRecreated, "the topic was recreated; reading the new one from its start with the keys kept", offsets...)
		return o.jump(ctx, extent.topicID, extent.start)
	case ahead:
		// The records that remain have been counted, and must not be again.
		o.reportLoss(o.log, metrics.Truncated, "the log is shorter than the checkpoint; going on from its end with the keys kept", offsets...)
		return o.jump(ctx, extent.topicID, extent.end)
	case o.offset < extent.start:
		o.reportLoss(o.log, metrics.Retention, "retention removed records that were never read; going on from the earliest with the keys kept",
			append(offsets, "skipped", extent.start-o.offset)...)
		return o.advance(ctx, extent.start)
	}
	return nil
}

// seek carries out `consumer offsets set`. The latest request wins.
func (o *owner) seek(ctx context.Context, extent logExtent, seeks []checkpoint.Command) error {
	target := seeks[len(seeks)-1].Offset
	o.repeatWholeJournal()
	rewind := target < o.offset && !o.recreated(extent)
	o.log.Warn("moving to the offset that an operator set", "from", o.offset, "offset", target, "keys_rearmed", rewind)
	if rewind {
		// Wealth that includes a score must not meet that score again.
		var names []string
		for view := range o.monitor.Keys() {
			names = append(names, view.Key)
		}
		o.doAll(monitor.Rearm, names)
		o.metrics.KeysRearmed.WithLabelValues(metrics.ByReset).Add(float64(len(names)))
	}
	o.unrecorded.done = seeks
	return o.jump(ctx, extent.topicID, target)
}

// jump moves to an offset that reading on would not reach. The journal's
// offsets mean nothing there, so a checkpoint makes the move durable.
func (o *owner) jump(ctx context.Context, topicID [16]byte, offset int64) error {
	if err := o.finishUpload(ctx); err != nil {
		return err
	}
	o.repeatWholeJournal()
	o.doAll(monitor.Rearm, o.outdatedKeys())
	o.topicID, o.offset, o.expiry = topicID, offset, expiry{}
	return o.checkpoint(ctx)
}
