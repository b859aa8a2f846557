package pipeline

import (
	"context"
	"log/slog"
	"sync"

	"github.com/segmentio/kafka-go"

	"shiftwatch/internal/checkpoint"
)

// mirror copies checkpointed offsets to the Kafka group, for lag tools and
// autoscalers. Redis is the authority, so a failure costs nothing and the next
// checkpoint makes up for it.
type mirror struct {
	generation *kafka.Generation
	log        *slog.Logger
	changed    chan struct{}

	mu      sync.Mutex
	offsets map[string]map[int]int64
}

func (m *mirror) set(p checkpoint.Partition, offset int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.offsets == nil {
		m.offsets = map[string]map[int]int64{}
	}
	if m.offsets[p.Topic] == nil {
		m.offsets[p.Topic] = map[int]int64{}
	}
	m.offsets[p.Topic][p.Index] = offset
	select {
	case m.changed <- struct{}{}:
	default:
	}
}

// run commits until ctx ends, and once more then.
func (m *mirror) run(ctx context.Context) {
	for last := false; !last; {
		select {
		case <-m.changed:
		case <-ctx.Done():
			last = true
		}
		m.mu.Lock()
		offsets := m.offsets
		m.offsets = nil
		m.mu.Unlock()
		if err := m.generation.CommitOffsets(offsets); err != nil {
			m.log.Debug("could not mirror offsets to Kafka", "error", err)
		}
	}
}
