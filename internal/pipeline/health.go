package pipeline

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"shiftwatch/internal/checkpoint"
)

// trouble is a failure that is going on now.
type trouble struct{ err error }

// health gathers the troubles, which decide readiness, and the partitions'
// vitals, which decide liveness. It is safe for concurrent use.
type health struct {
	*shared

	mu         sync.Mutex
	troubles   map[*trouble]bool
	partitions map[*vitals]bool
}

// report starts a trouble, or updates t if it is not nil.
func (h *health) report(t *trouble, err error) *trouble {
	h.mu.Lock()
	defer h.mu.Unlock()
	if t == nil {
		t = &trouble{}
	}
	t.err, h.troubles[t] = err, true
	return t
}

func (h *health) resolve(t *trouble) {
	if t == nil {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.troubles, t)
}

// set makes t a trouble if err is not nil, and resolves it otherwise.
func (h *health) set(t *trouble, err error) {
	if err != nil {
		h.report(t, err)
	} else {
		h.resolve(t)
	}
}

func (h *health) watch(p checkpoint.Partition) *vitals {
	index := strconv.Itoa(p.Index)
	v := &vitals{
		health: h, partition: p, log: h.log.With("topic", p.Topic, "partition", p.Index),
		lag:           h.metrics.Lag.WithLabelValues(p.Topic, index),
		stalledGauge:  h.metrics.Stalled.WithLabelValues(p.Topic, index),
		checkpointAge: h.metrics.CheckpointAge.WithLabelValues(p.Topic, index),
	}
	v.progress()
	v.checkpointed.Store(h.now().UnixNano())
	h.metrics.PartitionsOwned.Inc()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.partitions[v] = true
	return v
}

func (h *health) forget(v *vitals) {
	labels := []string{v.partition.Topic, strconv.Itoa(v.partition.Index)}
	h.metrics.Lag.DeleteLabelValues(labels...)
	h.metrics.Stalled.DeleteLabelValues(labels...)
	h.metrics.CheckpointAge.DeleteLabelValues(labels...)
	h.metrics.PartitionsOwned.Dec()
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.partitions, v)
}

// Live returns an error if a partition has stalled, which a restart may mend.
// It also brings the gauges that depend on the time up to date.
func (p *Pipeline) Live() error {
	h := p.health
	h.mu.Lock()
	defer h.mu.Unlock()
	var faults []string
	for v := range h.partitions {
		v.checkpointAge.Set(h.now().Sub(time.Unix(0, v.checkpointed.Load())).Seconds())
		stalled := 0.0
		if v.stalled() {
			stalled = 1
			faults = append(faults, fmt.Sprintf("partition %s is stalled: no progress for over %s", v.partition, h.cfg.StallTimeout))
		}
		v.stalledGauge.Set(stalled)
	}
	return joinFaults(faults)
}

// Ready returns an error while Kafka, Redis or a topic is unavailable.
func (p *Pipeline) Ready() error {
	h := p.health
	h.mu.Lock()
	defer h.mu.Unlock()
	var faults []string
	for t := range h.troubles {
		faults = append(faults, t.err.Error())
	}
	return joinFaults(faults)
}

func joinFaults(faults []string) error {
	if len(faults) == 0 {
		return nil
	}
	slices.Sort(faults)
	return errors.New(strings.Join(faults, "\n"))
}
