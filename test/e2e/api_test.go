package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"testing"
)

const apiToken = "api-s3cret-Tm15"

// call makes an authorised request under /api/v1 that must give the status, and decodes the reply.
func (i *instance) call(method, path, body string, want int, into any) {
	i.rig.t.Helper()
	status, reply := i.request(method, "/api/v1/"+path, apiToken, body)
	if status != want {
		i.rig.t.Fatalf("%s %s answers %d %s", method, path, status, reply)
	}
	check(i.rig.t, json.Unmarshal([]byte(reply), into))
}

func TestAnyInstanceAnswersForTheGroup(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 2, env: relearning.with(settings{"API_TOKEN": apiToken})})
	r.startGroup(2)
	r.start() // There is no partition left for one of the three.
	want := r.oracle(r.send(newRestless().next(8000)))
	r.awaitOutcome(want)

	for _, i := range r.running() {
		var reply struct{ Keys, Events []object }
		i.call(http.MethodGet, "keys", "", http.StatusOK, &reply)
		i.call(http.MethodGet, "events?limit=200", "", http.StatusOK, &reply)
		got := newOutcome()
		got.DeadLetters = want.DeadLetters
		for _, k := range reply.Keys {
			got.addKey(k)
		}
		for _, e := range reply.Events {
			got.addEvent(e)
		}
		check(t, difference(want, got))
		if status, body := i.get("/api/v1/keys"); status != http.StatusUnauthorized {
			t.Errorf("a read with no token gives %d %s", status, body)
		}
	}
}

func TestAPIChangesReachTheOwnerThroughAnyInstance(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{env: settings{"API_TOKEN": apiToken}})
	group, keys := r.startGroup(2), names("tenant", 8)
	reference := r.referenceFile(normal(1, 1000, 0, ""))
	scores, err := os.ReadFile(reference)
	check(t, err)
	r.send(normal(2, 10, 0, keys...))
	r.awaitCheckpoint()

	group[0].call(http.MethodPut, "reference?default=true", string(scores), http.StatusOK, new(any))
	r.awaitMetric(len(keys), "shiftwatch_keys_rearmed_total", `cause="reference"`)
	first := r.send(normal(3, 100, 3, keys...))
	r.awaitCheckpoint()
	for _, key := range keys {
		group[1].call(http.MethodPost, "reset?key="+key, "", http.StatusAccepted, new(any))
	}
	r.awaitMetric(len(keys), "shiftwatch_keys_rearmed_total", `cause="reset"`)
	second := r.send(normal(4, 100, 3, keys...))

	r.verifyAgainst(r.oracleWith(reference, "default", first).then(r.oracleWith(reference, "default", second)))
}
