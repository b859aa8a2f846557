package pipeline

import (
	"context"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
	"shiftwatch/internal/monitor"
)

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
		// Neither wealth nor a reference may take the same score twice.
		o.relearn(func(v monitor.KeyView) bool { return v.State == monitor.StateLearning })
		names := o.keysWhere(anyKey)
		o.doAll(monitor.Rearm, names)
		o.metrics.KeysRearmed.WithLabelValues(metrics.ByReset).Add(float64(len(names)))
	}
	o.unrecorded.done = seeks
	for _, c := range seeks {
		o.finished[c] = true
	}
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

// keysWhere returns the names of the keys that match.
func (o *owner) keysWhere(match func(monitor.KeyView) bool) (names []string) {
	for view := range o.monitor.Keys() {
		if match(view) {
			names = append(names, view.Key)
		}
	}
	return names
}

func anyKey(monitor.KeyView) bool { return true }

// relearn has keys learn afresh, in memory only. Outdated keys are re-armed
// first, so that none learns in place of a reference that it has just been given.
func (o *owner) relearn(match func(monitor.KeyView) bool) {
	o.doAll(monitor.Rearm, o.outdatedKeys())
	o.doAll(monitor.Relearn, o.keysWhere(match))
}
