//go:build real

package e2e

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"shiftwatch/test/servers"
)

// codecs are in the order of their numbers in a batch's attributes.
var codecs = []string{"none", "gzip", "snappy", "lz4", "zstd"}

func (r *rig) runTool(stdin, name string, args ...string) {
	r.t.Helper()
	var log output
	cmd := exec.Command(name, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &log, &log
	tool, err := servers.Start(cmd)
	check(r.t, err)
	if tool.ExitCode() != 0 {
		r.t.Fatalf("%s failed:\n%s", name, &log)
	}
}

// adopt adds samples that another producer has sent to the history. It checks
// that they are the topic's committed records, and that every codec was used.
func (r *rig) adopt(samples []sample) {
	r.t.Helper()
	client := r.client(kgo.ConsumeTopics(r.scores), kgo.FetchIsolationLevel(kgo.ReadCommitted()))
	ctx, cancel := context.WithTimeout(r.t.Context(), patience)
	defer cancel()
	byKey, used := map[string][]*kgo.Record{}, map[string]bool{}
	for n := 0; n < len(samples); {
		fetches := client.PollFetches(ctx)
		check(r.t, fetches.Err())
		for _, record := range fetches.Records() {
			byKey[string(record.Key)] = append(byKey[string(record.Key)], record)
			used[codecs[record.Attrs.CompressionType()]] = true
			n++
		}
	}
	if len(used) != len(codecs) {
		r.t.Errorf("the producer used only %v", used)
	}
	for _, s := range samples {
		want := s.record
		s.record, byKey[s.key] = byKey[s.key][0], byKey[s.key][1:]
		if string(s.record.Value) != string(want.Value) {
			r.t.Fatalf("the topic holds %s in place of %s", s.record.Value, want.Value)
		}
		r.sent = append(r.sent, s)
	}
}

func TestKcatProducer(t *testing.T) {
	t.Parallel()
	r, traffic := newRig(t, setup{env: relearning}), newRestless()
	r.start()
	var sent []sample
	for _, codec := range codecs {
		samples := traffic.next(3000)
		var lines strings.Builder
		for n, record := range r.records(r.scores, samples) {
			if samples[n].reject == "" {
				record.Value = fmt.Append(nil, samples[n].score) // A bare number.
			}
			fmt.Fprintf(&lines, "%s=%s\n", record.Key, record.Value)
		}
		r.runTool(lines.String(), "kcat", "-P", "-b", r.env["KAFKA_BROKERS"], "-t", r.scores, "-K=", "-z", codec, "-X", "enable.idempotence=true")
		sent = append(sent, samples...)
	}
	r.adopt(sent)
	r.verify()
}

func TestIdleDemoAlarmsOnTheKcatLineThatItPrints(t *testing.T) {
	t.Parallel()
	demo := startDemo(t, "--idle")
	var line string
	demo.rig.await("the demo's instructions", func() error {
		line = regexp.MustCompile(`.*\| kcat .*\n`).FindString(demo.log.String())
		return unless(line != "", "it has logged:\n%s", &demo.log)
	})
	demo.rig.runTool("", "sh", "-c", line)
	if event := demo.awaitShift(); !strings.Contains(line, fmt.Sprint("-k ", event["key"])) {
		t.Errorf("%s gave the event %v", line, event)
	}
}

func TestJavaProducerWithAbortedTransactions(t *testing.T) {
	t.Parallel()
	r, traffic := newRig(t, setup{env: relearning}), newRestless()
	r.start()
	var script strings.Builder
	begin := func(codec string, samples []sample) {
		fmt.Fprintln(&script, codec, "begin")
		for _, record := range r.records(r.scores, samples) {
			fmt.Fprintf(&script, "%s send %s %s\n", codec, record.Key, record.Value)
		}
		fmt.Fprintln(&script, codec, "flush")
	}
	var committed []sample
	for n, codec := range codecs {
		samples, other := traffic.next(3000), codecs[(n+1)%len(codecs)]
		begin(other, normal(uint64(n), 50, 100, traffic.keys...))
		begin(codec, samples)
		fmt.Fprintf(&script, "%s commit\n%s abort\n", codec, other)
		committed = append(committed, samples...)
	}
	classpath, err := servers.KafkaClasspath(t.Context())
	check(t, err)
	r.runTool("", "java", append(servers.JavaFlags(), "-cp", classpath, "testdata/Produce.java",
		r.env["KAFKA_BROKERS"], r.scores, r.file("script", script.String()))...)
	r.adopt(committed)
	r.verify()
}

func TestCompactedTopicWithGapsAndEmptyBatches(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{brokers: localKafka(t).Brokers(), env: relearning.with(settings{"KEY_FIELDS": "tenant"})})
	r.scores = r.topic("compacted")
	r.env["SCORE_TOPICS"] = r.scores
	r.createTopic(r.scores, 1, map[string]*string{
		"cleanup.policy": new("compact"), "segment.ms": new("100"), "min.cleanable.dirty.ratio": new("0"),
	})
	// Records of one id supersede each other.
	keyed := func(samples []sample, id func(n int) int) []sample {
		for n, s := range samples {
			value := fmt.Appendf(nil, `{"tenant":%q,"score":%v}`, s.key, s.score)
			samples[n] = sample{key: s.key, score: s.score, record: &kgo.Record{Key: fmt.Append(nil, id(n)), Value: value}}
		}
		return samples
	}
	traffic := newRestless()
	first := r.send(keyed(traffic.next(9000), func(n int) int { return n }))
	// Compaction keeps the header of a producer's last batch, even with no record left in it.
	check(t, r.produce(r.client(), r.scores, keyed(traffic.next(10), func(n int) int { return 3 * n })))
	last := r.send(keyed(traffic.next(3000), func(n int) int { return 3 * n }))
	var kept []sample
	for n, s := range first {
		if n%3 != 0 {
			kept = append(kept, s)
		}
	}
	kept = append(kept, last...)
	r.await("compaction", func() error {
		// Only a closed segment is cleaned, and only a new record closes one.
		kept = append(kept, r.send(keyed(traffic.next(1), func(int) int { return -len(kept) }))...)
		left := len(r.read(r.scores))
		return unless(left == len(kept), "%d records are left, want %d", left, len(kept))
	})
	if !slices.ContainsFunc(r.batches(r.scores), func(b kmsg.RecordBatch) bool { return b.NumRecords == 0 }) {
		t.Fatal("compaction left no empty batch")
	}

	r.start()
	r.verifyAgainst(r.oracle(kept))
}

// batches returns the record batches of a topic's first partition, as the broker stores them.
func (r *rig) batches(topic string) (batches []kmsg.RecordBatch) {
	r.t.Helper()
	topics, err := r.admin.ListTopics(r.t.Context(), topic)
	check(r.t, errors.Join(err, topics.Error()))
	for next, end := int64(0), r.count(topic); next < end; {
		request, partition := kmsg.NewPtrFetchRequest(), kmsg.NewFetchRequestTopicPartition()
		partition.FetchOffset, partition.PartitionMaxBytes = next, 1 // One batch.
		request.Topics = []kmsg.FetchRequestTopic{{Topic: topic, TopicID: topics[topic].ID, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}
		response, err := request.RequestWith(r.t.Context(), r.kafka)
		check(r.t, err)
		var batch kmsg.RecordBatch
		check(r.t, batch.ReadFrom(response.Topics[0].Partitions[0].RecordBatches))
		batches, next = append(batches, batch), batch.FirstOffset+int64(batch.LastOffsetDelta)+1
	}
	return batches
}
