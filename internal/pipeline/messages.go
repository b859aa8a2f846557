package pipeline

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"shiftwatch/internal/checkpoint"
	"shiftwatch/internal/monitor"
	"shiftwatch/internal/pipeline/broker"
)

// The headers that identify a message, and the partition that it came from.
const (
	eventIDHeader          = "ce_id"
	eventSourceHeader      = "ce_source"
	deadLetterIDHeader     = "shiftwatch_id"
	deadLetterSourceHeader = "shiftwatch_source"
	truncatedHeader        = "shiftwatch_truncated"
)

const (
	// maxDeadLetterBytes is the most of a record that its dead letter keeps. With
	// our headers it is still under Kafka's default limit.
	maxDeadLetterBytes = 1_000_000
	// shrunkDeadLetterBytes is what it keeps when the topic has a lower limit.
	shrunkDeadLetterBytes = 256
)

func header(key, value string) checkpoint.Header {
	return checkpoint.Header{Key: key, Value: []byte(value)}
}

func (o *owner) source() string {
	return fmt.Sprintf("/shiftwatch/%s/%s/%d", url.PathEscape(o.cfg.Kafka.Group), o.partition.Topic, o.partition.Index)
}

func (o *owner) addEvent(e monitor.Event) {
	var value bytes.Buffer
	encoder := json.NewEncoder(&value)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(e); err != nil {
		panic(fmt.Sprintf("pipeline: the monitor raised an event that is not JSON: %v", err))
	}
	message := checkpoint.Message{
		ID: e.ID, Key: []byte(e.Key), Value: bytes.TrimSuffix(value.Bytes(), []byte("\n")),
		Headers: []checkpoint.Header{
			header("ce_specversion", "1.0"), header(eventIDHeader, e.ID), header("ce_type", "shiftwatch."+e.Type),
			header(eventSourceHeader, o.source()), header("ce_subject", e.Key), header("ce_time", e.Time.Format(time.RFC3339Nano)),
			header("content-type", "application/json"),
		},
	}
	u := &o.unrecorded
	u.keys, u.events, u.bytes = append(u.keys, e.Key), append(u.events, message), u.bytes+messageSize(message)
	o.events.noteOrigin(e.ID, e.Offset)
	o.metrics.Events.WithLabelValues(e.Type).Inc()
	o.log.Info(e.Type, "key", e.Key, "kind", e.Kind, "n", e.N, "offset", e.Offset, "id", e.ID)
}

func (o *owner) addDeadLetter(r *broker.Record, reason, detail string) {
	digest := sha256.Sum256(fmt.Appendf(nil, "%s %x %d %d", o.source(), o.topicID, r.Offset, r.Time))
	message := checkpoint.Message{ID: hex.EncodeToString(digest[:16]), Key: r.Key, Value: r.Value}
	for _, h := range r.Headers() {
		message.Headers = append(message.Headers, checkpoint.Header(h))
	}
	message = copyUpTo(message, maxDeadLetterBytes, []checkpoint.Header{
		header(deadLetterIDHeader, message.ID), header(deadLetterSourceHeader, o.source()),
		header("shiftwatch_reason", reason), header("shiftwatch_detail", detail),
		header("shiftwatch_topic", o.partition.Topic), header("shiftwatch_partition", strconv.Itoa(o.partition.Index)),
		header("shiftwatch_offset", strconv.FormatInt(r.Offset, 10)),
	})
	u := &o.unrecorded
	u.deadLetters, u.bytes = append(u.deadLetters, message), u.bytes+messageSize(message)
	o.deadLetters.noteOrigin(message.ID, r.Offset)
}

// copyUpTo copies a record into a dead letter, with ours after its own headers.
// A record past the limit loses its headers and the end of its key and value.
func copyUpTo(record checkpoint.Message, limit int, ours []checkpoint.Header) checkpoint.Message {
	if messageSize(record) > limit {
		record.Key = record.Key[:min(len(record.Key), limit/4)]
		record.Value = record.Value[:min(len(record.Value), limit-len(record.Key))]
		record.Headers = []checkpoint.Header{header(truncatedHeader, "true")}
	}
	letter := checkpoint.Message{ID: record.ID, Key: bytes.Clone(record.Key), Value: bytes.Clone(record.Value)}
	for _, h := range record.Headers {
		letter.Headers = append(letter.Headers, checkpoint.Header{Key: h.Key, Value: bytes.Clone(h.Value)})
	}
	letter.Headers = append(letter.Headers, ours...)
	return letter
}

// shrink cuts a dead letter down for a topic that refuses it as too large.
func shrink(letter checkpoint.Message) checkpoint.Message {
	first := len(letter.Headers) - 1
	for first > 0 && letter.Headers[first].Key != deadLetterIDHeader {
		first--
	}
	return copyUpTo(letter, shrunkDeadLetterBytes, letter.Headers[first:])
}

func messageSize(m checkpoint.Message) int {
	const headerOverhead = 8
	size := len(m.Key) + len(m.Value)
	for _, h := range m.Headers {
		size += len(h.Key) + len(h.Value) + headerOverhead
	}
	return size
}
