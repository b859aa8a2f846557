package pipeline

import (
	"context"
	"errors"
	"time"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
	"shiftwatch/internal/monitor"
)

const (
	maxCommandsAtOnce   = 500
	maxFinishedCommands = 10_000
	maxExpiredAtOnce    = 50_000
)

// errSeek ends an owner so that the next one carries out a waiting seek.
var errSeek = errors.New("an operator has moved the partition's offset")

// upkeep makes the changes that do not come from records: new references,
// operators' commands and expiry. They wait until the owner has caught up, as
// they belong after all that the journal holds.
func (o *owner) upkeep(ctx context.Context) error {
	o.warnOfMassRejection()
	if o.catchingUp() {
		return nil
	}
	if current := o.catalog.Current(); current != o.references {
		o.references = current
		o.monitor.SetReferences(current)
		if err := o.rearmOutdated(ctx); err != nil {
			return err
		}
	}
	if err := o.obey(ctx); err != nil {
		return err
	}
	return o.expire(ctx)
}

func (o *owner) rearmOutdated(ctx context.Context) error {
	return o.recordAll(ctx, monitor.Rearm, o.outdatedKeys())
}

// outdatedKeys returns the keys that must be re-armed, and says why.
func (o *owner) outdatedKeys(among ...string) []string {
	outdated := o.monitor.Outdated(among...)
	if n := len(outdated.Reference); n > 0 {
		o.metrics.KeysRearmed.WithLabelValues(metrics.ByReference).Add(float64(n))
		o.log.Warn("keys re-armed because their reference changed", "keys", n, "example", outdated.Reference[0])
	}
	if n := len(outdated.Settings); n > 0 {
		o.metrics.KeysRearmed.WithLabelValues(metrics.BySettings).Add(float64(n))
		o.log.Warn("keys re-armed because the detection settings or the score field changed", "keys", n,
			"before", o.committed.Detector, "now", o.detector.Config())
	}
	if outdated.Relearning > 0 {
		o.log.Warn("keys learn their reference again because cctm needs it whole and portfolio keeps only its bins", "keys", outdated.Relearning)
	}
	return append(outdated.Reference, outdated.Settings...)
}

// obey carries out the commands in the partition's inbox.
func (o *owner) obey(ctx context.Context) error {
	commands, err := o.lease.Commands(ctx)
	if err != nil {
		return err
	}
	commands = commands[:min(len(commands), maxCommandsAtOnce)]
	for _, c := range commands {
		if c.Verb == checkpoint.SeekVerb && !o.finished[c] {
			return errSeek
		}
	}
	if len(o.finished) > maxFinishedCommands {
		clear(o.finished)
	}
	for _, c := range commands {
		op, known := map[string]monitor.Op{checkpoint.ResetVerb: monitor.Rearm, checkpoint.RelearnVerb: monitor.Relearn}[c.Verb]
		switch {
		case o.finished[c]:
		case known:
			o.doAll(op, []string{c.Key})
			o.unrecorded.keys = append(o.unrecorded.keys, c.Key)
			o.metrics.KeysRearmed.WithLabelValues(metrics.ByReset).Inc()
			o.log.Info("key reset", "key", c.Key, "relearn", op == monitor.Relearn, "offset", o.offset)
		default:
			o.log.Error("dropping an operator's command that cannot be read", "verb", c.Verb)
		}
		o.finished[c] = true
	}
	o.unrecorded.done = commands
	return o.record(ctx)
}

// expiry tracks up to what time the partition has been read. Measuring idleness
// from then, not from now, keeps lag and downtime from expiring live keys.
type expiry struct {
	readUpTo time.Time
	// The log ended at goal at goalTime.
	goal     int64
	goalTime time.Time
	swept    time.Time
}

// sawEnd notes that the log had reached end when a fetch began.
func (o *owner) sawEnd(end int64, began time.Time) {
	e := &o.expiry
	if e.goalTime.IsZero() || o.offset >= end {
		e.goal, e.goalTime = end, began
	}
	if o.offset >= e.goal {
		e.readUpTo, e.goalTime = e.goalTime, time.Time{}
	}
}

func (o *owner) expire(ctx context.Context) error {
	e, ttl := &o.expiry, o.cfg.KeyTTL
	if ttl == 0 || e.readUpTo.Sub(e.swept) < min(ttl/10, time.Minute) {
		return nil
	}
	idle := o.monitor.Idle(e.readUpTo.Add(-ttl), maxExpiredAtOnce)
	if len(idle) < maxExpiredAtOnce {
		e.swept = e.readUpTo
	}
	if len(idle) == 0 {
		return nil
	}
	if err := o.recordAll(ctx, monitor.Forget, idle); err != nil {
		return err
	}
	o.metrics.KeysExpired.Add(float64(len(idle)))
	o.log.Info("idle keys expired", "keys", len(idle), "example", idle[0])
	return o.onRedis(ctx, func() error { return o.backend.Withdraw(ctx, o.partition, idle) })
}
