//go:build real

package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"shiftwatch/test/servers"
)

// shortStall would fail /healthz within an outage, if an outage counted as a stall.
var shortStall = settings{"STALL_TIMEOUT": "4s"}

// awaitOutage waits until every instance is unready for want of the dependency,
// and checks that each stays healthy for longer than shortStall.
func (r *rig) awaitOutage(dependency string) {
	r.t.Helper()
	for _, i := range r.running() {
		i.awaitStatus("/readyz", http.StatusServiceUnavailable)
		r.await(dependency+" to be reported down", func() error {
			return unless(i.metric("shiftwatch_dependency_up", `dependency="`+dependency+`"`) == 0, "it is up")
		})
	}
	for end := time.Now().Add(6 * time.Second); time.Now().Before(end); time.Sleep(300 * time.Millisecond) {
		for _, i := range r.running() {
			if status, body := i.get("/healthz"); status != http.StatusOK {
				r.t.Fatalf("in an outage of %s, /healthz answers %d %s", dependency, status, body)
			}
		}
	}
}

func TestRedisRestart(t *testing.T) {
	t.Parallel()
	server := privateRedis(t, "appendonly yes", "appendfsync always")
	r, finish := underLoad(t, setup{redisURL: server.URL(), env: shortStall})
	server.Kill()
	r.awaitOutage("redis")
	r.running()[0].kill()
	r.start() // It must wait for Redis, not exit.
	check(t, server.Restart(t.Context()))
	r.awaitBalance()
	finish()
}

func TestRedisRestartWithoutPersistence(t *testing.T) {
	t.Parallel()
	server := privateRedis(t)
	r, finish := underLoad(t, setup{redisURL: server.URL(), env: steadyGroup})
	server.Kill()
	check(t, server.Restart(t.Context()))
	r.awaitLoss("redis_lost_writes")
	finish()
}

// steadyGroup keeps a busy machine from causing a rebalance while the only copy
// of the state is in the owners' memory.
var steadyGroup = settings{"KAFKA_SESSION_TIMEOUT": "10s"}

func TestRedisLinkFails(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*servers.Proxy){
		"cut off":      (*servers.Proxy).Cut,
		"replies lost": (*servers.Proxy).DropReplies,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			link, redisURL := proxiedRedis(t)
			r, finish := underLoad(t, setup{redisURL: redisURL, env: shortStall})
			fail(link)
			r.awaitOutage("redis")
			link.Heal()
			r.awaitBalance()
			finish()
		})
	}
}

func TestRedisSlow(t *testing.T) {
	t.Parallel()
	link, redisURL := proxiedRedis(t)
	r, finish := underLoad(t, setup{redisURL: redisURL})
	link.Slow(150 * time.Millisecond)
	r.awaitTraffic()
	r.running()[0].kill()
	r.awaitBalance()
	r.awaitTraffic()
	finish()
}

func TestRedisOutOfMemory(t *testing.T) {
	t.Parallel()
	server := privateRedis(t)
	r, finish := underLoad(t, setup{redisURL: server.URL(), env: shortStall})
	check(t, server.Client.ConfigSet(t.Context(), "maxmemory", "1").Err())
	for _, i := range r.running() {
		i.awaitLog("ERROR", "OOM")
	}
	r.awaitOutage("redis")
	r.running()[0].kill()
	r.awaitTraffic()
	check(t, server.Client.ConfigSet(t.Context(), "maxmemory", "0").Err())
	r.awaitBalance()
	finish()
}

func TestSentinelFailsOverToAnOlderCheckpoint(t *testing.T) {
	t.Parallel()
	for name, ownersDie := range map[string]bool{"under running owners": false, "with the owners killed": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sentinel, err := servers.StartSentinel(t.Context(), servers.RedisOptions{}, "")
			check(t, err)
			t.Cleanup(sentinel.Close)
			r, finish := underLoad(t, setup{redisURL: sentinel.URL(), env: settings{"REDIS_MODE": "sentinel"}})
			r.awaitCheckpoint()
			r.awaitTraffic()
			sentinel.Link.Cut()
			r.awaitTraffic()
			r.awaitCheckpoint()

			// Either report is right when a rebalance comes with the failover.
			r.losses["checkpoint_behind"], r.losses["redis_lost_writes"] = true, true
			cause := "redis_lost_writes"
			if ownersDie {
				cause = "checkpoint_behind"
				for _, i := range r.running() {
					i.kill()
				}
			}
			sentinel.Primary.Kill()
			if ownersDie {
				r.start()
			}
			r.awaitLoss(cause)
			finish()
		})
	}
}

func TestEvictingPolicyIsWarnedOf(t *testing.T) {
	t.Parallel()
	for policy, warns := range map[string]bool{"allkeys-lru": true, "noeviction": false} {
		server := privateRedis(t, "maxmemory 1gb", "maxmemory-policy "+policy)
		i := newRig(t, setup{redisURL: server.URL()}).startGroup(1)[0]
		if warns {
			i.awaitLog("WARN", policy)
		} else if strings.Contains(i.log.String(), "evict") {
			t.Errorf("a warning about %s:\n%s", policy, &i.log)
		}
	}
}
