package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func TestDemoRunsOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	startDemo(t).awaitShift()
}

func startDemo(t *testing.T, flags ...string) *instance {
	t.Helper()
	r := &rig{t: t, env: settings{"HTTP_ADDR": "127.0.0.1:0"}}
	r.instances = []*instance{r.launch(nil, append([]string{"demo"}, flags...)...)}
	return r.instances[0]
}

// awaitShift waits until a demo prints a shift, stops it, and returns its first event.
func (i *instance) awaitShift() object {
	i.rig.t.Helper()
	i.rig.await("the demo's first alarm", func() error {
		return unless(strings.Contains(i.stdout.String(), `"type":"shift"`), "it has logged:\n%s", &i.log)
	})
	i.stop()
	events, err := parseLines(i.stdout.String())
	check(i.rig.t, err)
	return events[0]
}

func TestEventsCarryCloudEventsHeaders(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.start()
	r.send(normal(1, 200, 0, "acme"), normal(2, 200, 4, "acme"))
	r.verify()

	record := r.read(r.alarms)[0]
	var event object
	check(t, json.Unmarshal(record.Value, &event))
	for name, want := range map[string]any{
		"ce_specversion": "1.0", "ce_type": "shiftwatch.shift", "ce_subject": "acme", "ce_time": event["time"],
		"ce_source":    fmt.Sprintf("/shiftwatch/%s/%s/%d", r.group, r.scores, r.partitionOf(r.scores, "acme")),
		"content-type": "application/json",
	} {
		if got := header(record, name); got != want {
			t.Errorf("header %s is %q, want %q", name, got, want)
		}
	}
}

func TestUnreadableRecordsBecomeDeadLetters(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 1})
	i := r.start()
	unreadable := func(reason string, key, value []byte) sample {
		headers := []kgo.RecordHeader{{Key: "trace", Value: []byte("abc")}}
		return sample{reject: reason, record: &kgo.Record{Key: key, Value: value, Headers: headers}}
	}
	key := []byte("acme")
	bad := []sample{
		unreadable("bad_json", key, []byte(`{"score":1`)),
		unreadable("missing_score", key, []byte(`{"value":1}`)),
		unreadable("null_score", key, []byte(`{"score":null}`)),
		unreadable("not_a_number", key, []byte(`{"score":"high"}`)),
		unreadable("not_finite", key, []byte(`{"score":1e999}`)),
		unreadable("tombstone", key, nil),
		unreadable("schema_registry", key, []byte{0, 0, 0, 0, 7, 2, 4}),
		unreadable("no_key", nil, []byte(`0.5`)),
		unreadable("key_too_long", []byte(strings.Repeat("k", 2000)), []byte(`0.5`)),
	}
	r.send(normal(1, 150, 0, "acme"), bad, normal(2, 100, 4, "acme"))
	r.awaitCheckpoint()
	for _, s := range bad {
		if got := i.metric("shiftwatch_rejects_total", `reason="`+s.reject+`"`); got != 1 {
			t.Errorf("%v rejects are counted as %s, want 1", got, s.reject)
		}
	}
	i.awaitLog("WARN", "bad_json")
	r.verify()
	for _, record := range r.read(r.deadLetters) {
		if header(record, "trace") != "abc" || header(record, "shiftwatch_detail") == "" {
			t.Errorf("a dead letter has the headers %q", record.Headers)
		}
	}
}

func TestMostlyRejectedRecordsNameTheSetting(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 1, env: settings{"SCORE_FIELD": "confidence", "DEAD_LETTER_TOPIC": ""}})
	i := r.start()
	r.send(normal(1, 5000, 0, "acme"))
	i.awaitLog("ERROR", "SHIFTWATCH_SCORE_FIELD")
	r.awaitCheckpoint()
	if lines := strings.Count(i.log.String(), "\n"); lines > 100 {
		t.Errorf("5000 rejects gave %d log lines", lines)
	}
}

func TestKeyFieldsAndNestedScores(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{env: settings{"KEY_FIELDS": "tenant,model.version", "SCORE_FIELD": "output.p"}})
	r.start()
	samples := append(normal(1, 200, 0, "acme/1", "acme/2"), normal(2, 100, 4, "acme/2")...)
	for n, s := range samples {
		tenant, version, _ := strings.Cut(s.key, "/")
		value := fmt.Appendf(nil, `{"tenant":%q,"model":{"version":%s},"output":{"p":"%v"}}`, tenant, version, s.score)
		samples[n].record = &kgo.Record{Value: value}
	}
	r.send(samples)
	r.verify()
}

func TestSameKeyOnTwoTopicsIsTwoDetectors(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{env: relearning})
	second := r.topic("second")
	r.createTopic(second, 3, nil)
	r.env["SCORE_TOPICS"] += "," + second
	r.startGroup(2)
	traffic := newRestless()
	onFirst, onSecond := r.send(traffic.next(10000)), traffic.next(10000)
	check(t, r.produce(r.kafka, second, onSecond))
	r.verifyAgainst(r.oracle(onFirst).then(r.oracle(onSecond)))
}

func TestAbortedAndOpenTransactionsAreNotRead(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 1, env: relearning})
	i := r.start()
	traffic := newRestless()
	transact := func(client *kgo.Client, samples []sample) {
		check(t, client.BeginTransaction())
		check(t, client.ProduceSync(t.Context(), r.records(r.scores, samples)...).FirstErr())
	}
	good := r.client(kgo.TransactionalID(r.group + "-good"))
	bad := r.client(kgo.TransactionalID(r.group+"-bad"), kgo.TransactionTimeout(patience))
	for round := range 3 {
		// The committed transaction lies inside the one that aborts.
		transact(bad, normal(uint64(round), 50, 100, traffic.keys...))
		check(t, good.BeginTransaction())
		check(t, r.produce(good, r.scores, traffic.next(3000)))
		check(t, good.EndTransaction(t.Context(), kgo.TryCommit))
		check(t, bad.EndTransaction(t.Context(), kgo.TryAbort))
	}
	transact(bad, normal(9, 50, 100, traffic.keys...))
	r.awaitCheckpoint()
	if got := i.metric("shiftwatch_records_total"); got != 9000 {
		t.Errorf("%v records were read, want the 9000 committed ones", got)
	}
	r.verify()
	check(t, bad.EndTransaction(t.Context(), kgo.TryAbort))
}

func TestSIGTERMCheckpointsAndLeavesTheGroup(t *testing.T) {
	t.Parallel()
	// Neither timer can do the work of the shutdown within this test.
	r := newRig(t, setup{env: relearning.with(settings{"CHECKPOINT_INTERVAL": "1h", "KAFKA_SESSION_TIMEOUT": "4m"})})
	i := r.start()
	sent := r.send(newRestless().next(10000))
	r.awaitMetric(len(sent), "shiftwatch_records_total")
	i.stop()

	groups, err := r.admin.DescribeGroups(t.Context(), r.group)
	check(t, err)
	if members := groups[r.group].Members; len(members) > 0 {
		t.Errorf("the group still has %d members", len(members))
	}
	r.awaitCheckpoint()
	got, redeliveries := r.observe()
	check(t, difference(r.oracle(sent), got))
	if redeliveries > 0 {
		t.Errorf("%d redeliveries", redeliveries)
	}
}

func TestAlarmDoesNotWaitForACheckpoint(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{env: relearning.with(settings{"CHECKPOINT_INTERVAL": "1h"})})
	i := r.startGroup(1)[0]
	want := r.oracle(r.send(newRestless().next(10000)))
	r.awaitMetric(len(want.Events), "shiftwatch_events_published_total")
	// The successor reads everything again, and must not raise the events anew.
	i.kill()
	r.env["CHECKPOINT_INTERVAL"] = "300ms"
	r.start()
	if redeliveries := r.verifyAgainst(want); redeliveries > 0 {
		t.Errorf("%d redeliveries", redeliveries)
	}
}

func TestMissingTopicIsNamedAndPickedUp(t *testing.T) {
	t.Parallel()
	for _, setting := range []string{"SCORE_TOPICS", "ALARM_TOPIC", "DEAD_LETTER_TOPIC"} {
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, setup{env: relearning})
			late := r.topic("late")
			r.env[setting] = late
			r.scores, r.alarms, r.deadLetters = r.env["SCORE_TOPICS"], r.env["ALARM_TOPIC"], r.env["DEAD_LETTER_TOPIC"]
			traffic := newRestless()
			if late != r.scores {
				r.send(traffic.next(6000))
			}
			i := r.start()
			i.awaitLog("ERROR", late)
			i.awaitStatus("/readyz", http.StatusServiceUnavailable, late)
			i.awaitStatus("/healthz", http.StatusOK)

			r.createTopic(late, 3, nil) // Fails if the service has created it.
			r.send(traffic.next(6000))
			i.awaitStatus("/readyz", http.StatusOK)
			r.verify()
		})
	}
}

func TestStartAtLatestSkipsNothingAfterwards(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{env: relearning.with(settings{"START_OFFSET": "latest", "CHECKPOINT_INTERVAL": "1h"})})
	traffic := newRestless()
	r.send(traffic.next(2000))
	// The partitions are idle for all of this instance's life.
	i := r.start()
	i.awaitStatus("/readyz", http.StatusOK)
	i.kill()
	whileDown := r.send(traffic.next(8000))
	r.env["CHECKPOINT_INTERVAL"] = "300ms"
	r.start()
	r.verifyAgainst(r.oracle(whileDown))
}
