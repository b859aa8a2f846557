package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/pipeline/broker"
)

const (
	minBackoff = 50 * time.Millisecond
	maxBackoff = time.Second
)

// vitals is how one partition's worker shows that it is alive, and how it rides
// out outages. It is safe for concurrent use.
type vitals struct {
	health    *health
	partition checkpoint.Partition
	log       *slog.Logger

	lag, stalledGauge, checkpointAge prometheus.Gauge

	// Times are Unix nanoseconds.
	progressed, checkpointed atomic.Int64
	// calls counts the calls to Kafka and Redis that the partition is waiting on.
	calls atomic.Int32
	// stuck says that Kafka answers, and yet the partition does not move.
	stuck atomic.Bool
}

func (v *vitals) progress() {
	v.progressed.Store(v.health.now().UnixNano())
	v.stuck.Store(false)
}

// stalled reports a lack of progress that no outage explains.
func (v *vitals) stalled() bool {
	idle := v.health.now().Sub(time.Unix(0, v.progressed.Load()))
	return idle > v.health.cfg.StallTimeout && (v.stuck.Load() || v.calls.Load() == 0)
}

// call is persist for calls without which the partition cannot go on.
func (v *vitals) call(ctx context.Context, dependency string, call func() error) error {
	v.calls.Add(1)
	defer v.calls.Add(-1)
	failed := false
	return v.persist(ctx, dependency, func() error {
		err := call()
		if errors.Is(err, broker.ErrCorruptBatch) || errors.Is(err, broker.ErrOldFormat) {
			v.stuck.Store(true)
		} else if failed = failed || err != nil; failed {
			v.progress() // the stall clock starts when the outage ends
		}
		return err
	})
}

// persist repeats a call until it succeeds, fails for good or ctx ends. While it
// fails, the instance is not ready.
func (v *vitals) persist(ctx context.Context, dependency string, call func() error) error {
	var trouble *trouble
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		err := call()
		if err == nil || checkpoint.Permanent(err) || ctx.Err() != nil {
			v.health.resolve(trouble)
			return err
		}
		trouble = v.health.report(trouble, fmt.Errorf("partition %s: %s: %w", v.partition, dependency, err))
		if v.health.limiter.allow(dependency+" error", v.health.now()) {
			v.log.Error("a call failed and will be repeated", "dependency", dependency, "error", err)
		}
		sleep(ctx, backoff)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
