// Package pipeline runs the monitor on Kafka: group membership, the loop for
// each partition, and publishing. An owner holds the protocol that keeps state,
// offsets and events consistent; a worker gives it goroutines and timers.
package pipeline

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/config"
	"shiftwatch/internal/detector"
	"shiftwatch/internal/metrics"
	"shiftwatch/internal/pipeline/broker"
)

// Options are the parts that a Pipeline is made of. The caller closes them.
type Options struct {
	Config   config.Config
	Detector *detector.Detector
	Client   *broker.Client
	Store    *checkpoint.Store
	Catalog  *checkpoint.Catalog
	Metrics  *metrics.Metrics
	Log      *slog.Logger
}

// Pipeline is one instance's membership of the consumer group.
type Pipeline struct {
	*shared
	client *broker.Client
	store  *checkpoint.Store
	health *health
	// layout is nil until Kafka has answered.
	layout atomic.Pointer[layout]

	kafkaDown, redisDown, joining *trouble
}

// New returns a Pipeline that is not ready until Run has taken its partitions.
func New(o Options) *Pipeline {
	s := &shared{
		cfg: o.Config, detector: o.Detector, backend: o.Store, catalog: o.Catalog, kafka: brokerCluster{o.Client},
		metrics: o.Metrics, log: o.Log, now: time.Now,
	}
	h := &health{shared: s, troubles: map[*trouble]bool{}, partitions: map[*vitals]bool{}}
	return &Pipeline{
		shared: s, client: o.Client, store: o.Store, health: h,
		kafkaDown: h.report(nil, errors.New("kafka has not answered yet")),
		redisDown: h.report(nil, errors.New("redis has not answered yet")),
		joining:   h.report(nil, errors.New("still joining the consumer group and taking partitions")),
	}
}

// Run consumes until ctx ends, then checkpoints and leaves the group. It rides
// out outages, and fails only on state that it must not touch.
func (p *Pipeline) Run(ctx context.Context) error {
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return p.watchKafka(ctx, p.kafkaDown) })
	tasks.Go(func() error { return p.watchRedis(ctx, p.redisDown) })
	tasks.Go(func() error { return p.participate(ctx) })
	return tasks.Wait()
}
