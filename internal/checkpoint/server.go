package checkpoint

import (
	"context"
	"strings"
	"sync/atomic"

	"github.com/redis/go-redis/v9"
)

// Ping checks that Redis answers.
func (s *Store) Ping(ctx context.Context) error { return s.client.Ping(ctx).Err() }

// EvictingPolicy returns a server's maxmemory-policy if it can evict the Store's
// keys. Those have no expiry, so the volatile policies leave them alone. A
// server that will not tell gives an empty answer.
func (s *Store) EvictingPolicy(ctx context.Context) string {
	var evicting atomic.Value
	check := func(ctx context.Context, server redis.Cmdable) {
		for line := range strings.Lines(server.Info(ctx, "memory").Val()) {
			if policy, ok := strings.CutPrefix(strings.TrimSpace(line), "maxmemory_policy:"); ok && strings.HasPrefix(policy, "allkeys") {
				evicting.Store(policy)
			}
		}
	}
	if cluster, ok := s.client.(*redis.ClusterClient); ok {
		_ = cluster.ForEachMaster(ctx, func(ctx context.Context, node *redis.Client) error {
			check(ctx, node)
			return nil
		})
	} else {
		check(ctx, s.client)
	}
	policy, _ := evicting.Load().(string)
	return policy
}
