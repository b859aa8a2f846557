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

// awaitOutage waits until every instance reports the dependency down; see awaitUnready.
func (r *rig) awaitOutage(dependency string) {
	r.t.Helper()
	r.await(dependency+" to be reported down", func() error {
		return unless(r.metric("shiftwatch_dependency_up", `dependency="`+dependency+`"`) == 0, "it is up")
	})
	r.awaitUnready(dependency)
}

// awaitUnready waits until every instance fails /readyz for the cause, and
// checks that each passes /healthz for longer than shortStall.
func (r *rig) awaitUnready(cause string) {
	r.t.Helper()
	for _, i := range r.running() {
		i.awaitStatus("/readyz", http.StatusServiceUnavailable, cause)
	}
	for end := time.Now().Add(6 * time.Second); time.Now().Before(end); time.Sleep(300 * time.Millisecond) {
		for _, i := range r.running() {
			if status, body := i.get("/healthz"); status != http.StatusOK {
				r.t.Fatalf("in the outage (%s), /healthz answers %d %s", cause, status, body)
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
			link, redisURL := proxied(t, privateRedis(t))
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
	link, redisURL := proxied(t, privateRedis(t))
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
	r.awaitUnready("OOM")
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
			cause, env := "checkpoint_behind", settings{"REDIS_MODE": "sentinel"}
			if !ownersDie {
				cause, env = "redis_lost_writes", env.with(steadyGroup)
			}
			r, finish := underLoad(t, setup{redisURL: sentinel.URL(), env: env})
			r.awaitCheckpoint()
			r.awaitTraffic()
			sentinel.Link.Cut()
			r.awaitTraffic()
			r.awaitCheckpoint()

			sentinel.Primary.Kill()
			if ownersDie {
				for _, i := range r.running() {
					i.kill()
				}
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
