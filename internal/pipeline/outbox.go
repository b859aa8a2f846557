package pipeline

import (
	"context"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"shiftwatch/internal/checkpoint"
)

// maxOutboxBytes is how much a partition may have pending for one topic before
// it stops reading. It bounds memory, here and in Redis, while Kafka is away.
const maxOutboxBytes = 4 << 20

// outbox queues a partition's durable batches for one topic. Events and dead
// letters have one each, so that neither waits behind the other.
type outbox struct {
	publisher
	pending prometheus.Gauge

	queue []*checkpoint.Batch
	bytes int
	// sending is the number of batches at the queue's head that the publisher has.
	sending int

	// An earlier owner may have published the messages of records before
	// inheritedEnd, and Redis may have lost all trace of that.
	inheritedEnd int64
	doubtful     map[string]bool // by message id
}

func (o *owner) newOutboxes() (events, deadLetters *outbox) {
	common := publisher{shared: o.shared, log: o.log, source: o.source()}
	events = &outbox{publisher: common, pending: o.metrics.EventsPending, doubtful: map[string]bool{}}
	events.topic, events.idHeader, events.sourceHeader = o.cfg.AlarmTopic, eventIDHeader, eventSourceHeader
	deadLetters = &outbox{publisher: common, pending: o.metrics.DeadLettersPending, doubtful: map[string]bool{}}
	deadLetters.topic, deadLetters.idHeader, deadLetters.sourceHeader = o.cfg.DeadLetterTopic, deadLetterIDHeader, deadLetterSourceHeader
	deadLetters.deadLetters = true
	return events, deadLetters
}

// inherit takes over what the earlier owner left pending. Dead letters stay in
// Redis while no topic is set for them.
func (b *outbox) inherit(stored checkpoint.Stored, logEnd int64) {
	if stored.Position != nil {
		b.inheritedEnd, b.inheritedSince = logEnd, stored.Position.Time
	}
	for _, batch := range stored.Pending {
		if b.topic == "" || !b.add(batch) {
			continue
		}
		for _, message := range batch.Messages {
			b.doubtful[message.ID] = true
		}
		if b.inheritedSince.IsZero() || batch.Created.Before(b.inheritedSince) {
			b.inheritedSince = batch.Created
		}
	}
}

// noteOrigin is told the offset of the record behind each new message.
func (b *outbox) noteOrigin(id string, offset int64) {
	if offset < b.inheritedEnd {
		b.doubtful[id] = true
	}
}

// add queues a durable batch if it is of this outbox's kind.
func (b *outbox) add(batch *checkpoint.Batch) bool {
	if batch.DeadLetters != b.deadLetters {
		return false
	}
	b.queue = append(b.queue, batch)
	b.account(batch, +1)
	return true
}

func (b *outbox) account(batch *checkpoint.Batch, sign int) {
	b.pending.Add(float64(sign * len(batch.Messages)))
	for _, message := range batch.Messages {
		b.bytes += sign * messageSize(message)
	}
}

func (b *outbox) full() bool { return b.bytes >= maxOutboxBytes }

// next returns all that is queued, or nil if there is nothing or a delivery is
// under way. One delivery at a time keeps a key's events in order.
func (b *outbox) next() *delivery {
	if b.sending > 0 || len(b.queue) == 0 {
		return nil
	}
	b.sending = len(b.queue)
	d := &delivery{}
	for _, batch := range b.queue {
		d.messages = append(d.messages, batch.Messages...)
	}
	d.inherited = slices.ContainsFunc(d.messages, func(m checkpoint.Message) bool { return b.doubtful[m.ID] })
	clear(b.doubtful)
	return d
}

// acknowledge ends an outbox's delivery, which Kafka has taken.
func (o *owner) acknowledge(ctx context.Context, b *outbox) error {
	sent := b.queue[:b.sending]
	b.queue, b.sending = slices.Clone(b.queue[b.sending:]), 0
	for _, batch := range sent {
		b.account(batch, -1)
	}
	return o.heal(ctx, o.lease.Acknowledge(ctx, sent))
}

func (b *outbox) release() {
	for _, batch := range b.queue {
		b.account(batch, -1)
	}
	b.queue = nil
}
