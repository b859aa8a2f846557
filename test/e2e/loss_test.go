//go:build real

package e2e

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
)

// stoppedRig returns a group of one partition that has read some traffic and stopped.
func stoppedRig(t *testing.T, s setup) (r *rig, traffic *restless, read []sample) {
	t.Helper()
	s.partitions, s.env = 1, relearning.with(s.env)
	r, traffic = newRig(t, s), newRestless()
	r.start()
	read = r.send(traffic.next(6000))
	r.awaitCheckpoint()
	r.stopAll()
	return r, traffic, read
}

// partitionKey returns the name in Redis of one of the first partition's hashes.
func (r *rig) partitionKey(name string) string {
	return fmt.Sprintf("shiftwatch:{%s:%s:0}:%s", r.group, r.scores, name)
}

// checkpoints returns the fields of every partition's head and pages, by Redis key.
func (r *rig) checkpoints() map[string]map[string]string {
	r.t.Helper()
	client, hashes := r.redis(), map[string]map[string]string{}
	for _, key := range append(r.redisKeys("*:head"), r.redisKeys("*:pages")...) {
		fields, err := client.HGetAll(r.t.Context(), key).Result()
		check(r.t, err)
		hashes[key] = fields
	}
	return hashes
}

// damage flips one bit in the middle of a field of a hash.
func (r *rig) damage(key, field string) {
	r.t.Helper()
	value, err := r.redis().HGet(r.t.Context(), key, field).Bytes()
	check(r.t, err)
	value[len(value)/2] ^= 1
	check(r.t, r.redis().HSet(r.t.Context(), key, field, value).Err())
}

func TestRetentionPassedTheCheckpoint(t *testing.T) {
	t.Parallel()
	r, traffic, read := stoppedRig(t, setup{})
	r.send(traffic.next(1000))
	kept := r.send(traffic.next(6000))
	start := kadm.Offsets{}
	start.AddOffset(r.scores, 0, kept[0].record.Offset, -1)
	deleted, err := r.admin.DeleteRecords(t.Context(), start)
	check(t, errors.Join(err, deleted.Error()))

	r.start()
	r.awaitLoss("retention")
	r.verifyAgainst(r.oracle(slices.Concat(read, kept)))
}

func TestTopicRecreated(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		running bool
		records int
	}{
		"shorter than the checkpoint": {false, 3000},
		"longer than the checkpoint":  {false, 9000},
		"under a running owner":       {true, 3000},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, traffic, _ := stoppedRig(t, setup{})
			if c.running {
				r.startGroup(1)
			}
			r.deleteTopic(r.scores)
			r.createTopic(r.scores, 1, nil)
			r.send(traffic.next(c.records))
			if !c.running {
				r.start()
			}
			r.awaitLoss("topic_recreated")
			r.verify()
		})
	}
}

func TestRedisLosesStateUnderARunningOwner(t *testing.T) {
	t.Parallel()
	for name, pattern := range map[string]string{"flushed": "*", "pages evicted": "*:pages", "heads evicted": "*:head"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, traffic := newRig(t, setup{env: relearning}), newRestless()
			r.startGroup(1)
			r.send(traffic.next(6000))
			r.awaitCheckpoint()
			// No score follows: an idle owner too must notice.
			if r.deleteRedisKeys(pattern) == 0 {
				t.Fatalf("no Redis key matches %s", pattern)
			}
			r.awaitLoss("redis_lost_writes")
			r.awaitOutcome(r.oracle(r.history()))
			r.running()[0].kill()
			r.start()
			r.send(traffic.next(6000))
			r.verify()
		})
	}
}

func TestCheckpointLostWhileStopped(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		causes string
		lose   func(*rig)
	}{
		"flushed":          {"checkpoint_missing", func(r *rig) { r.deleteRedisKeys("*") }},
		"head evicted":     {"checkpoint_missing", func(r *rig) { r.deleteRedisKeys("*:head") }},
		"pages evicted":    {"checkpoint_corrupt", func(r *rig) { r.deleteRedisKeys("*:pages") }},
		"manifest damaged": {"checkpoint_corrupt checkpoint_missing", func(r *rig) { r.damage(r.partitionKey("head"), "manifest") }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, traffic, read := stoppedRig(t, setup{})
			c.lose(r)
			later := r.send(traffic.next(8000))
			r.start()
			for cause := range strings.FieldsSeq(c.causes) {
				r.awaitLoss(cause)
			}
			r.verifyAgainst(r.oracle(read).then(r.oracle(later)))
		})
	}
}

func TestDamagedPageCostsOnlyItsKeys(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 1})
	r.supplyReference()
	keys := names("tenant", 3000) // Enough for several pages.
	r.start()
	r.send(normal(1, 2, 0, keys...))
	r.awaitCheckpoint()
	r.stopAll()
	pages, err := r.redis().HGetAll(t.Context(), r.partitionKey("pages")).Result()
	check(t, err)
	r.damage(r.partitionKey("pages"), slices.MaxFunc(slices.Collect(maps.Keys(pages)), func(a, b string) int {
		return len(pages[a]) - len(pages[b])
	}))

	r.start()
	r.awaitLoss("checkpoint_corrupt")
	r.send(normal(2, 1, 0, keys...))
	r.awaitCheckpoint()
	views := r.run("keys")
	fresh, kept := strings.Count(views, `"n":1,`), strings.Count(views, `"n":3,`)
	if fresh == 0 || kept == 0 || fresh+kept != len(keys) {
		t.Errorf("of %d keys, %d started afresh and %d went on", len(keys), fresh, kept)
	}
}

func TestOlderCheckpointIsReadAgainWithoutRepeats(t *testing.T) {
	t.Parallel()
	r, traffic, _ := stoppedRig(t, setup{})
	older := r.checkpoints()
	r.start()
	r.send(traffic.next(6000))
	r.awaitOutcome(r.oracle(r.history()))
	r.stopAll()
	for key, fields := range older {
		check(t, errors.Join(r.redis().Del(t.Context(), key).Err(), r.redis().HSet(t.Context(), key, fields).Err()))
	}

	r.start()
	r.awaitLoss("checkpoint_behind")
	r.awaitMetric(1, "shiftwatch_events_deduplicated_total")
	r.send(traffic.next(3000))
	if redeliveries := r.verify(); redeliveries > 0 {
		t.Errorf("%d redeliveries", redeliveries)
	}
}

func TestRunningInstanceKeepsLostReferences(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{})
	reference := r.referenceFile(normal(1, 1000, 0, ""))
	r.run("reference", "set", "--default", reference)
	r.start()
	r.send(normal(2, 100, 0, "acme"))
	r.awaitCheckpoint()
	r.deleteRedisKeys("*:reference*")
	r.awaitLoss("references_missing")
	r.send(normal(3, 100, 3, "acme", "newcomer"))
	r.verifyAgainst(r.oracleWith(reference, "default", r.history()))
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	r, _, _ := stoppedRig(t, setup{})
	check(t, r.redis().HSet(t.Context(), r.partitionKey("head"), "format", "999").Err())
	before := r.checkpoints()

	if log := r.launch(nil, "run").awaitExit(1).log.String(); !strings.Contains(log, "newer") {
		t.Errorf("the log does not name the cause:\n%s", log)
	}
	if !reflect.DeepEqual(before, r.checkpoints()) {
		t.Error("the stored state has changed")
	}
}
