package pipeline

import (
	"context"
	"math"
	"slices"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
	"shiftwatch/internal/monitor"
)

// A checkpoint is too slow for an alarm to wait for. So an event goes to the
// journal, with its key's state, and so does every change to a key that the
// scores do not explain. A new owner reads the records again from the
// checkpoint, repeats the journal's actions at their offsets, and arrives at the
// same state. The keys' stored states keep that true for published events even
// where compaction or retention has since changed the log.

const (
	// maxUnrecordedBytes is about the most that one journal write carries.
	maxUnrecordedBytes = 256 << 10
	// maxEntryActions splits a change to many keys into short writes.
	maxEntryActions = 5000
)

// unrecorded is what the next journal entry makes durable.
type unrecorded struct {
	// keys are saved whole.
	keys                []string
	events, deadLetters []checkpoint.Message
	bytes               int
	done                []checkpoint.Command
}

func (o *owner) catchingUp() bool { return len(o.journal) > 0 }

// advance moves to an offset, all records before which are consumed or absent.
func (o *owner) advance(ctx context.Context, offset int64) error {
	o.offset = max(o.offset, offset)
	if !o.catchingUp() {
		return nil
	}
	if o.repeatJournal(o.offset); o.catchingUp() {
		return nil
	}
	return o.rearmOutdated(ctx)
}

func (o *owner) repeatJournal(through int64) {
	for ; o.catchingUp() && o.journal[0].Offset <= through; o.journal = o.journal[1:] {
		o.offset = max(o.offset, o.journal[0].Offset)
		for _, action := range o.journal[0].Actions {
			if err := o.monitor.Do(action); err != nil {
				o.reportLoss(o.log, metrics.CheckpointCorrupt, "a key's state in the journal is corrupt; the key starts afresh", "key", action.Key, "error", err)
			}
			if o.pinned[action.Key]--; o.pinned[action.Key] == 0 {
				delete(o.pinned, action.Key)
			}
		}
	}
	if !o.catchingUp() {
		o.journal = nil
	}
}

func (o *owner) repeatWholeJournal() { o.repeatJournal(math.MaxInt64) }

// doAll does one thing to keys, in memory only, and returns the actions.
func (o *owner) doAll(op monitor.Op, keys []string) []monitor.Action {
	actions := make([]monitor.Action, len(keys))
	for i, key := range keys {
		actions[i] = monitor.Action{Op: op, Key: key}
		_ = o.monitor.Do(actions[i]) // only stored actions can fail
	}
	return actions
}

// recordAll does one thing to keys and makes it durable.
func (o *owner) recordAll(ctx context.Context, op monitor.Op, keys []string) error {
	// All are done before any is written: if Redis has lost writes, the first
	// write ends in a checkpoint, which must find no key outdated.
	for actions := range slices.Chunk(o.doAll(op, keys), maxEntryActions) {
		if err := o.record(ctx, actions...); err != nil {
			return err
		}
	}
	return nil
}

// record makes actions, and all that is unrecorded, durable at the present
// offset. Only then do the messages reach the outboxes.
func (o *owner) record(ctx context.Context, actions ...monitor.Action) error {
	u := &o.unrecorded
	o.countKeys()
	if len(actions)+len(u.keys)+len(u.deadLetters)+len(u.done) == 0 {
		return nil
	}
	entry := checkpoint.Entry{Offset: o.offset, Actions: slices.Clip(actions)}
	slices.Sort(u.keys)
	for _, key := range slices.Compact(u.keys) {
		if action, ok := o.monitor.Save(key); ok {
			entry.Actions = append(entry.Actions, action)
		}
	}
	var batches []*checkpoint.Batch
	if len(u.events) > 0 {
		batches = append(batches, &checkpoint.Batch{Created: o.now(), Messages: u.events})
	}
	if len(u.deadLetters) > 0 {
		batches = append(batches, &checkpoint.Batch{DeadLetters: true, Created: o.now(), Messages: u.deadLetters})
	}
	if err := o.heal(ctx, o.lease.Record(ctx, entry, batches, u.done)); err != nil {
		return err
	}
	*u = unrecorded{}
	for _, batch := range batches {
		o.events.add(batch)
		o.deadLetters.add(batch)
	}
	return nil
}
