package pipeline

import (
	"errors"
	"strings"
	"testing"
	"time"

	"shiftwatch/internal/metrics"
	"shiftwatch/internal/pipeline/broker"
)

func TestOnlyAStallFailsLiveness(t *testing.T) {
	for name, c := range map[string]struct {
		failure error // of the first try of a call; the second hangs
		stalled bool
	}{
		"an outage":       {errors.New("connection refused"), false},
		"a corrupt batch": {broker.ErrCorruptBatch, true},
	} {
		t.Run(name, func(t *testing.T) {
			setup, now := sharedSetup(), time.Now()
			p := New(Options{Config: setup.defaults, Metrics: metrics.New("test", nil), Log: setup.log})
			p.now = func() time.Time { return now }
			v, tries := p.health.watch(simPartition), 0
			must(t, v.call(t.Context(), metrics.Kafka, func() error {
				if tries++; tries == 1 {
					return c.failure
				}
				now = now.Add(time.Hour)
				if stalled := p.Live() != nil; stalled != c.stalled || !strings.Contains(p.Ready().Error(), c.failure.Error()) {
					t.Errorf("live: %v; ready: %v", p.Live(), p.Ready())
				}
				return nil
			}))
			if strings.Contains(p.Ready().Error(), c.failure.Error()) {
				t.Errorf("still not ready: %v", p.Ready())
			}
			if now = now.Add(time.Hour); p.Live() == nil {
				t.Error("a worker that neither moves nor waits is not stalled")
			}
		})
	}
}
