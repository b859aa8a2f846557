package main

import (
	"encoding/json"
	"fmt"
	"time"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/config"
	"shiftwatch/internal/pipeline/broker"
)

func init() {
	register[offsetsCmd]("offsets", "Show or move the group's offsets, which live in Redis.")
}

type offsetsCmd struct {
	Show offsetsShowCmd `cmd:"" default:"withargs" help:"Print each partition's stored offset and lag."`
	Set  offsetsSetCmd  `cmd:"" help:"Move a stopped group. Moving back re-arms the partition's keys."`
}

type partitionFlags struct {
	Topic     string `help:"Only this topic, in place of SHIFTWATCH_SCORE_TOPICS."`
	Partition *int   `placeholder:"N" help:"Only this partition."`
}

// groupAccess reaches a group in both Kafka and Redis.
type groupAccess struct {
	name  string
	kafka *broker.Client
	store *checkpoint.Store
	lines *json.Encoder
	logs  []partitionLog
}

// partitionLog is one line of both commands' output.
type partitionLog struct {
	checkpoint.Partition
	// Offset is that of the next record to read; null before the first checkpoint.
	Offset *int64 `json:"offset"`
	Start  int64  `json:"log_start"`
	End    int64  `json:"log_end"`
	Lag    *int64 `json:"lag"`
}

func (l *partitionLog) setOffset(offset int64) {
	l.Offset, l.Lag = &offset, new(max(l.End-offset, 0))
}

// withGroup looks up the chosen partitions, and calls use while connected.
func (f partitionFlags) withGroup(env *environment, use func(groupAccess) error) error {
	cfg, _, err := env.load(config.ForKafka|config.ForRedis, nil)
	if err != nil {
		return err
	}
	kafka, err := broker.New(cfg.Kafka)
	if err != nil {
		return err
	}
	defer kafka.Close()
	group := groupAccess{name: cfg.Kafka.Group, kafka: kafka}

	names := cfg.ScoreTopics
	if f.Topic != "" {
		names = []string{f.Topic}
	}
	topics, err := kafka.Topics(env.ctx, names...)
	if err != nil {
		return fmt.Errorf("cannot reach Kafka: %w", err)
	}
	for _, name := range names {
		topic, exists := topics[name]
		if !exists {
			return fmt.Errorf("topic %q does not exist", name)
		}
		if f.Partition != nil && (*f.Partition < 0 || *f.Partition >= topic.Partitions) {
			return usagef("--partition: topic %q has partitions 0 to %d", name, topic.Partitions-1)
		}
		for index := range topic.Partitions {
			if f.Partition != nil && *f.Partition != index {
				continue
			}
			log := partitionLog{Partition: checkpoint.Partition{Topic: name, Index: index}}
			if log.Start, log.End, err = kafka.Bounds(env.ctx, name, index); err != nil {
				return fmt.Errorf("partition %s: %w", log.Partition, err)
			}
			group.logs = append(group.logs, log)
		}
	}
	return env.withStore(cfg, func(store *checkpoint.Store, lines *json.Encoder) error {
		group.store, group.lines = store, lines
		return use(group)
	})
}

type offsetsShowCmd struct {
	Partitions partitionFlags `embed:""`
}

func (c *offsetsShowCmd) Run(env *environment) error {
	return c.Partitions.withGroup(env, func(group groupAccess) error {
		for _, log := range group.logs {
			offset, known, err := group.store.NextOffset(env.ctx, log.Partition)
			if err != nil {
				return fmt.Errorf("partition %s: %w", log.Partition, err)
			}
			if known {
				log.setOffset(offset)
			}
			if err := group.lines.Encode(log); err != nil {
				return err
			}
		}
		return nil
	})
}

type offsetsSetCmd struct {
	Partitions partitionFlags `embed:""`

	Offset   *int64     `xor:"target" required:"" placeholder:"N" help:"The offset of the next record to read."`
	Time     *time.Time `xor:"target" required:"" placeholder:"RFC3339" help:"The first record stamped at this time or later."`
	Earliest bool       `xor:"target" required:"" help:"The start of the log."`
	Latest   bool       `xor:"target" required:"" help:"The end of the log."`
}

func (c *offsetsSetCmd) Run(env *environment) error {
	return c.Partitions.withGroup(env, func(group groupAccess) error {
		members, err := group.kafka.GroupMembers(env.ctx, group.name)
		if err != nil {
			return fmt.Errorf("group %q: %w", group.name, err)
		}
		if members > 0 {
			return fmt.Errorf("group %q has %d running members; stop them first", group.name, members)
		}
		// Every target is checked before any partition moves.
		for i := range group.logs {
			offset, err := c.target(env, group.kafka, group.logs[i])
			if err != nil {
				return err
			}
			group.logs[i].setOffset(offset)
		}
		for _, log := range group.logs {
			if from, known, _ := group.store.NextOffset(env.ctx, log.Partition); known && *log.Offset < from {
				fmt.Fprintf(env.stderr, "partition %s moves back from offset %d, which re-arms its keys\n", log.Partition, from)
			}
			if err := group.store.Seek(env.ctx, log.Partition, *log.Offset); err != nil {
				return fmt.Errorf("partition %s: %w", log.Partition, err)
			}
			if err := group.kafka.SetGroupOffset(env.ctx, group.name, log.Topic, log.Index, *log.Offset); err != nil {
				fmt.Fprintf(env.stderr, "partition %s is moved, but Kafka shows its old offset until the group runs: %v\n", log.Partition, err)
			}
			if err := group.lines.Encode(log); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *offsetsSetCmd) target(env *environment, kafka *broker.Client, log partitionLog) (int64, error) {
	switch {
	case c.Earliest:
		return log.Start, nil
	case c.Time != nil:
		return kafka.OffsetAt(env.ctx, log.Topic, log.Index, *c.Time)
	case c.Offset == nil:
		return log.End, nil
	case *c.Offset < log.Start || *c.Offset > log.End:
		return 0, usagef("--offset: %d is outside partition %s, which has offsets %d to %d", *c.Offset, log.Partition, log.Start, log.End)
	}
	return *c.Offset, nil
}
