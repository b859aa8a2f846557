//go:build real

package e2e

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestOffsetsSetSkipsAhead(t *testing.T) {
	t.Parallel()
	for _, flag := range []string{"--offset", "--time", "--latest"} {
		t.Run(flag, func(t *testing.T) {
			t.Parallel()
			r, traffic, read := stoppedRig(t, setup{})
			r.send(traffic.next(1000))
			kept, moment := traffic.next(6000), time.Now().Add(time.Minute).Truncate(time.Second)
			for _, record := range r.records(r.scores, kept) {
				record.Timestamp = moment
			}
			switch flag {
			case "--offset":
				r.send(kept)
				r.run("offsets", "set", flag, "7000", "--topic", r.scores, "--partition", "0")
			case "--time":
				r.send(kept)
				r.run("offsets", "set", flag, moment.Format(time.RFC3339))
			case "--latest":
				r.run("offsets", "set", flag)
				r.send(kept)
			}
			if shown := r.run("offsets", "show"); !containsAll(shown, r.scores, "7000") {
				t.Errorf("offsets show prints\n%s", shown)
			}
			r.start()
			r.verifyAgainst(r.oracle(slices.Concat(read, kept)))
		})
	}
}

func TestOffsetsSetBackRearmsKeys(t *testing.T) {
	t.Parallel()
	r := newRig(t, setup{partitions: 1})
	r.supplyReference()
	r.start()
	sent := r.send(normal(1, 300, 0, "acme"), normal(2, 100, 2, "acme"))
	first := r.oracle(sent)
	r.awaitOutcome(first)
	r.stopAll()

	r.run("offsets", "set", "--offset", "350")
	r.start()
	r.verifyAgainst(first.then(r.oracle(sent[350:])))
}

func TestOffsetsSetRefusesARunningGroup(t *testing.T) {
	t.Parallel()
	r, traffic := newRig(t, setup{env: relearning}), newRestless()
	r.startGroup(1)
	r.send(traffic.next(4000))
	r.awaitCheckpoint()
	if log := r.launch(nil, "offsets", "set", "--earliest").awaitExit(1).log.String(); !strings.Contains(log, "stop") {
		t.Errorf("the refusal does not say what to do: %s", log)
	}
	r.send(traffic.next(4000))
	r.verify()
}
