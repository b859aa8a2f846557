package e2e

import (
	"errors"
	"fmt"
	"slices"
	"testing"
)

// supplyReference gives every key the same reference of N(0, 1), so that the
// oracle for a re-armed key is a replay of its later scores.
func (r *rig) supplyReference() { r.env["REFERENCE_FILE"] = r.referenceFile(normal(100, 1000, 0, "")) }

// awaitKey waits until `consumer keys KEY` shows the fields.
func (r *rig) awaitKey(key string, fields object) {
	r.t.Helper()
	r.await(fmt.Sprintf("%s to have %v", key, fields), func() error {
		views, err := parseLines(r.run("keys", key))
		if err != nil || len(views) != 1 {
			return errors.Join(err, fmt.Errorf("it is %v", views))
		}
		for name, want := range fields {
			err = errors.Join(err, unless(views[0][name] == want, "it is %v", views[0]))
		}
		return err
	})
}

// oracleWith is the oracle for keys whose stored reference, of that origin, came from the file.
func (r *rig) oracleWith(reference, origin string, samples []sample) outcome {
	r.t.Helper()
	r.env["REFERENCE_FILE"] = reference
	defer delete(r.env, "REFERENCE_FILE")
	o := r.oracle(samples)
	for _, objects := range []map[string]object{o.Events, o.Keys} {
		for _, fields := range objects {
			fields["reference"].(object)["origin"] = origin
		}
	}
	return o
}

func TestShiftIsHeldUntilTheKeyRecovers(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.supplyReference()
	i := r.start()
	r.send(normal(1, 200, 0, "acme"), normal(2, 3000, 2, "acme"))
	r.awaitCheckpoint()
	i.kill()
	r.start()
	r.send(normal(3, 3000, 2, "acme"), normal(4, 6000, 0, "acme"), normal(5, 200, -2, "acme"))
	want := r.oracle(r.history())
	r.verifyAgainst(want)
	if shifts, recoveries := want.eventsOf("acme", "shift"), want.eventsOf("acme", "recovered"); shifts != 2 || recoveries != 1 {
		t.Errorf("%d shifts and %d recoveries, want 2 and 1", shifts, recoveries)
	}
}

func TestReferenceSetWhileRunningRearmsTheKeysItCovers(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	covered, others := names("eu", 6), names("us", 6)
	all := slices.Concat(covered, others)
	group := r.startGroup(2)
	before := r.oracle(r.send(normal(1, 200, 0, all...)))
	r.awaitCheckpoint()

	// The scores stay as they were, so only the new reference makes them a shift.
	reference := r.referenceFile(normal(2, 1000, 3, ""))
	r.run("reference", "set", "--prefix", "eu-", reference)
	r.awaitMetric(len(covered), "shiftwatch_keys_rearmed_total", `cause="reference"`)
	later := r.send(normal(3, 100, 0, all...))
	group[0].kill()

	isCovered := func(key string) bool { return slices.Contains(covered, key) }
	want := before.then(r.oracle(only(r.history(), func(key string) bool { return !isCovered(key) })))
	r.verifyAgainst(want.then(r.oracleWith(reference, "prefix", only(later, isCovered))))
}

func TestResetRearmsAKeyAndSurvivesAKill(t *testing.T) {
	t.Parallel()
	// With no checkpoint, the successor must repeat the reset at the same offset.
	r := newRig(t, setup{env: settings{"CHECKPOINT_INTERVAL": "1h"}})
	r.supplyReference()
	i := r.start()
	before := r.oracle(r.send(normal(1, 100, 3, "acme")))
	r.awaitMetric(100, "shiftwatch_records_total")
	r.run("reset", "acme")
	r.awaitMetric(1, "shiftwatch_keys_rearmed_total", `cause="reset"`)
	after := r.oracle(r.send(normal(2, 100, 3, "acme")))
	r.awaitMetric(2, "shiftwatch_events_published_total")
	i.kill()

	r.env["CHECKPOINT_INTERVAL"] = "300ms"
	r.start()
	r.verifyAgainst(before.then(after))
}

func TestResetWithRelearnAcceptsTheNewLevel(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	r.start()
	before := r.oracle(r.send(normal(1, 200, 0, "acme"), normal(2, 100, 4, "acme")))
	r.awaitOutcome(before)
	r.stopAll()
	r.run("reset", "acme", "--relearn") // Waits in Redis for the next owner.
	r.start()
	r.awaitKey("acme", object{"state": "learning"})
	after := r.oracle(r.send(normal(3, 500, 4, "acme"), normal(4, 100, 8, "acme")))
	r.verifyAgainst(before.then(after))
}

func TestIdleKeysExpire(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{env: settings{"KEY_TTL": "1s"}})
	r.start()
	r.send(normal(1, 150, 0, "acme"))
	r.awaitMetric(1, "shiftwatch_keys_expired_total")
	r.stopAll()
	if keys := r.run("keys"); keys != "" {
		t.Fatalf("after expiry there is still %s", keys)
	}

	r.env["KEY_TTL"] = "0"
	r.start()
	r.verifyAgainst(r.oracle(r.send(normal(2, 200, 9, "acme"), normal(3, 100, 0, "acme"))))
}

func TestKeyLimitRefusesNewKeysAndKeepsLiveOnes(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 1, env: settings{"MAX_KEYS": "3"}})
	r.start()
	live, refused := names("live", 3), normal(1, 5, 0, "late-a", "late-b")
	for n := range refused {
		refused[n].reject = "key_limit"
	}
	r.send(normal(2, 150, 0, live...), refused, normal(3, 100, 4, live...))
	r.awaitMetric(len(refused), "shiftwatch_rejects_total", `reason="key_limit"`)
	r.verify()
}

func TestChangedSettingsRearmKeys(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		cause  string
		change func(*rig)
	}{
		"method":    {"settings", func(r *rig) { r.env["METHOD"] = "cctm" }},
		"alpha":     {"settings", func(r *rig) { r.env["ALPHA"] = "0.001" }},
		"reference": {"reference", func(r *rig) { r.env["REFERENCE_FILE"] = r.referenceFile(normal(7, 500, 0, "")) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, setup{})
			r.supplyReference()
			keys := names("tenant", 8)
			r.start()
			before := r.oracle(r.send(normal(1, 300, 0, keys...)))
			r.awaitOutcome(before)
			r.stopAll()

			c.change(r)
			after := r.oracle(r.send(normal(2, 100, 2, keys...)))
			i := r.start()
			r.awaitMetric(len(keys), "shiftwatch_keys_rearmed_total", `cause="`+c.cause+`"`)
			i.awaitLog("WARN", "re-arm")
			r.verifyAgainst(before.then(after))
		})
	}
}

func TestKeysMoveToAddedPartitionsWithTheirState(t *testing.T) {
	t.Parallel()
	r, traffic := newRig(t, setup{partitions: 2, env: relearning}), newRestless()
	r.startGroup(2)
	// The old partitions keep their copies of the keys that move.
	before := r.oracle(r.send(traffic.next(6000)))
	r.awaitCheckpoint()

	added, err := r.admin.UpdatePartitions(t.Context(), 5, r.scores)
	check(t, errors.Join(err, added.Error()))
	r.awaitPartitions(r.scores, 5)
	r.kafka.PurgeTopicsFromClient(r.scores)
	r.send(traffic.next(8000))
	want := before.then(r.oracle(r.history()))
	moved := len(want.Keys) - len(before.Keys)
	if moved == 0 {
		t.Fatal("no key has moved")
	}
	r.awaitOutcome(want)
	r.awaitMetric(moved, "shiftwatch_keys_spread_total")
	r.verifyAgainst(want)
}
