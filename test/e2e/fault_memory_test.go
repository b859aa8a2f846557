//go:build real

package e2e

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The backlog consists of large unreadable records, each of which an unbounded
// queue would hold as a dead letter.
func TestMemoryStaysFlatInAnOutage(t *testing.T) {
	t.Parallel()
	const recordSize, records, allowance = 32 << 10, 8192, 128 << 20 // A backlog of 256 MiB.
	for _, dependency := range []string{"redis", "dead-letter topic"} {
		t.Run(dependency, func(t *testing.T) {
			t.Parallel()
			link, redisURL := proxied(t, privateRedis(t))
			r := newRig(t, setup{brokers: localKafka(t).Brokers(), redisURL: redisURL, partitions: 1})
			i := r.startGroup(1)[0]
			r.send(normal(1, 200, 0, "acme"))
			r.awaitCheckpoint()
			before := i.metric("process_resident_memory_bytes")

			if dependency == "redis" {
				link.Cut()
			} else {
				r.deleteTopic(r.deadLetters)
			}
			producer := r.client(kgo.ProducerBatchCompression(kgo.NoCompression()))
			backlog, value := make([]sample, records), bytes.Repeat([]byte("x"), recordSize)
			for n := range backlog {
				backlog[n].record = &kgo.Record{Key: fmt.Append(nil, n), Value: value}
			}
			check(t, r.produce(producer, r.scores, backlog))

			// Reading has stopped once the count stands still over many polls.
			var read float64
			unchanged := 0
			r.await("reading to stop", func() error {
				if now := i.metric("shiftwatch_records_total"); now != read {
					read, unchanged = now, 0
				}
				unchanged++
				return unless(unchanged > 20, "%v records are read", read)
			})
			growth := i.metric("process_resident_memory_bytes") - before
			t.Logf("read %.0f of %d records and grew by %.0f MiB", read-200, records, growth/(1<<20))
			if before == 0 || growth > allowance || read > records/2 {
				t.Error("the instance went on taking in records")
			}
		})
	}
}
