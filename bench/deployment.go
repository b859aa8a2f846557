package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strconv"
	"time"

	"shiftwatch/internal/checkpoint"
)

// Figures that a sample has beside the consumer's metrics.
const (
	clock      = "seconds"
	redisCPU   = "redis_cpu_seconds"
	redisBytes = "redis_bytes"
	// fewestOwned is the partition count of the instance that has the fewest.
	fewestOwned = "fewest_owned"
)

// sample is a deployment at one moment, with metrics summed over instances.
type sample map[string]float64

// span is the time between two samples.
type span struct{ from, to sample }

func (s span) delta(name string) float64 { return s.to[name] - s.from[name] }

func (s span) recordsPer(name string) float64 { return s.delta(recordsRead) / s.delta(name) }

// plan describes a consumer group to start.
type plan struct {
	label      string
	topic      string
	partitions int
	state      *state // nil for a cold start
	instances  int    // 0 means 1
	env        []string
}

// deployment is a running consumer group with a Redis to itself.
type deployment struct {
	plan
	session *session
	alarms  string
	members []*instance
	began   time.Time
	// emptyRedis is Redis's memory before any state was stored.
	emptyRedis float64
	// samples starts with one from before the instances did.
	samples []sample
}

func (s *session) deploy(ctx context.Context, p plan) (_ *deployment, err error) {
	log.Print("running ", p.label)
	d := &deployment{plan: p, session: s, began: time.Now()}
	if d.alarms, err = s.createTopic(ctx, "alarms", 1); err != nil {
		return nil, err
	}
	if err := s.redis.Client.FlushAll(ctx).Err(); err != nil {
		return nil, err
	}
	if _, d.emptyRedis, err = s.redisUse(ctx); err != nil {
		return nil, err
	}
	group := s.uniqueName("group")
	if p.state != nil {
		if err := p.state.store(ctx, checkpoint.NewStore(s.redis.Client, group), p.topic, p.partitions); err != nil {
			return nil, fmt.Errorf("store the keys: %w", err)
		}
	}
	if _, err := d.sample(ctx); err != nil {
		return nil, err
	}
	env := append([]string{
		"SHIFTWATCH_KAFKA_BROKERS=" + s.address, "SHIFTWATCH_KAFKA_GROUP=" + group,
		"SHIFTWATCH_SCORE_TOPICS=" + p.topic, "SHIFTWATCH_ALARM_TOPIC=" + d.alarms,
		"SHIFTWATCH_REDIS_URL=" + s.redis.URL(), "SHIFTWATCH_HTTP_ADDR=127.0.0.1:0",
	}, p.env...)
	for range max(p.instances, 1) {
		in, err := s.startInstance(ctx, p.label, env)
		if err != nil {
			d.kill()
			return nil, err
		}
		d.members = append(d.members, in)
	}
	return d, nil
}

func (b *bench) redisUse(ctx context.Context) (cpu, bytes float64, err error) {
	info := b.redis.Client.InfoMap(ctx)
	if err := info.Err(); err != nil {
		return 0, 0, err
	}
	user, userErr := strconv.ParseFloat(info.Item("CPU", "used_cpu_user"), 64)
	system, systemErr := strconv.ParseFloat(info.Item("CPU", "used_cpu_sys"), 64)
	bytes, bytesErr := strconv.ParseFloat(info.Item("Memory", "used_memory"), 64)
	return user + system, bytes, errors.Join(userErr, systemErr, bytesErr)
}

func (d *deployment) sample(ctx context.Context) (s sample, err error) {
	s = sample{fewestOwned: float64(d.partitions)}
	for _, in := range d.members {
		metrics, err := in.scrape()
		if err != nil {
			return nil, err
		}
		for name, value := range metrics {
			s[name] += value
		}
		s[fewestOwned] = min(s[fewestOwned], metrics[partitionsOwned])
	}
	s[clock] = time.Since(d.began).Seconds()
	if s[redisCPU], s[redisBytes], err = d.session.redisUse(ctx); err != nil {
		return nil, err
	}
	s[redisBytes] -= d.emptyRedis
	d.samples = append(d.samples, s)
	return s, nil
}

// await samples the deployment until done, and returns that sample.
func (d *deployment) await(ctx context.Context, what string, done func(sample) bool) (s sample, err error) {
	err = poll(ctx, what, func() (bool, error) {
		s, err = d.sample(ctx)
		return err == nil && done(s), err
	})
	return s, err
}

func (d *deployment) awaitTakeover(ctx context.Context) (sample, error) {
	return d.await(ctx, "the partitions to be taken", func(s sample) bool { return s[takeovers] >= float64(d.partitions) })
}

func (d *deployment) awaitRecords(ctx context.Context, records int) (sample, error) {
	return d.await(ctx, "the records to be read", func(s sample) bool { return s[recordsRead] >= float64(records) })
}

// check refuses a run in which the consumer had less to do than was meant.
func (d *deployment) check(s sample) error {
	switch {
	case s[rejects]+s[stateLosses]+s[rearmed] > 0:
		return d.members[0].failure(fmt.Errorf("%.0f rejects, %.0f losses of state, %.0f keys re-armed", s[rejects], s[stateLosses], s[rearmed]))
	case d.state != nil && int(s[keysHeld]) != d.state.perPartition()*d.partitions:
		return d.members[0].failure(fmt.Errorf("it has %.0f keys", s[keysHeld]))
	}
	return nil
}

// peak returns the highest value sampled.
func (d *deployment) peak(name string) (highest float64) {
	for _, s := range d.samples {
		highest = max(highest, s[name])
	}
	return highest
}

// busy returns the span in which every partition was loaded and records were
// left to read. A run too short to have one gets the span that encloses it.
func (d *deployment) busy() span {
	last := len(d.samples) - 1
	for i, s := range d.samples[:last-1] {
		if s[takeovers] >= float64(d.partitions) && s[recordsRead] > 0 && s[recordsRead] < d.samples[last-1][recordsRead] {
			return span{d.samples[i], d.samples[last-1]}
		}
	}
	first := 0
	for d.samples[first+1][recordsRead] == 0 {
		first++
	}
	return span{d.samples[first], d.samples[last]}
}

// kill ends the instances that are still running.
func (d *deployment) kill() {
	for _, in := range d.members {
		in.Kill()
	}
}
