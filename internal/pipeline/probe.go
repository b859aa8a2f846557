package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/metrics"
)

const (
	probeInterval = time.Second
	probeTimeout  = 5 * time.Second
)

// probe checks a dependency until ctx ends. It returns only an error that must
// stop the instance.
func (p *Pipeline) probe(ctx context.Context, dependency string, t *trouble, check func(context.Context) error) error {
	up, wasDown := p.metrics.DependencyUp.WithLabelValues(dependency), false
	for ; ; sleep(ctx, probeInterval) {
		err := check(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, checkpoint.ErrNewerFormat):
			return err
		case err != nil:
			up.Set(0)
			p.health.report(t, fmt.Errorf("%s is unavailable: %w", dependency, err))
			if p.limiter.allow(dependency+" probe", p.now()) {
				p.log.Error(dependency+" is unavailable; retrying", "error", err)
			}
		default:
			up.Set(1)
			p.health.resolve(t)
			if wasDown {
				p.log.Info(dependency + " is available")
			}
		}
		wasDown = err != nil
	}
}

// watchRedis picks up new references, which also shows that Redis answers.
func (p *Pipeline) watchRedis(ctx context.Context, t *trouble) error {
	checkedPolicy := false
	return p.probe(ctx, metrics.Redis, t, func(ctx context.Context) error {
		if err := p.refreshReferences(ctx); err != nil || checkedPolicy {
			return err
		}
		checkedPolicy = true
		if policy := p.store.EvictingPolicy(ctx); policy != "" {
			p.log.Warn("Redis may evict checkpoints when it is full; set its maxmemory-policy to noeviction", "maxmemory_policy", policy)
		}
		return nil
	})
}

// watchKafka keeps track of which topics exist and of their partitions.
func (p *Pipeline) watchKafka(ctx context.Context, t *trouble) error {
	names := append(slices.Clone(p.cfg.ScoreTopics), p.cfg.AlarmTopic)
	if p.cfg.DeadLetterTopic != "" {
		names = append(names, p.cfg.DeadLetterTopic)
	}
	var missingTopics trouble
	return p.probe(ctx, metrics.Kafka, t, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		defer cancel()
		topics, err := p.kafka.Topics(ctx, names...)
		if err != nil {
			return fmt.Errorf("brokers %s: %w", strings.Join(p.cfg.Kafka.Brokers, ","), err)
		}
		var missing []error
		current := layout{}
		for _, name := range names {
			topic, exists := topics[name]
			if !exists {
				missing = append(missing, fmt.Errorf("topic %q does not exist", name))
				if p.limiter.allow("missing "+name, p.now()) {
					p.log.Error("topic "+name+" does not exist; waiting for it to be created", "topic", name)
				}
			} else if slices.Contains(p.cfg.ScoreTopics, name) {
				current[name] = topic.Partitions
			}
		}
		p.health.set(&missingTopics, errors.Join(missing...))
		p.layout.Store(&current)
		return nil
	})
}
