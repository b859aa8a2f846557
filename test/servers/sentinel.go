package servers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"
)

const masterName = "primary"

// Sentinel is a Redis primary and its replica, watched by one Sentinel.
type Sentinel struct {
	Primary, Replica *Redis
	// Link carries the replication stream: cut it to leave the replica behind.
	Link *Proxy

	watcher *Redis
}

// StartSentinel starts the three servers and waits until a failover is possible.
// The data nodes take opts; password, if not empty, is the Sentinel's own.
func StartSentinel(ctx context.Context, opts RedisOptions, password string) (_ *Sentinel, err error) {
	s := &Sentinel{}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if s.Primary, err = StartRedis(ctx, opts); err != nil {
		return nil, err
	}
	if s.Link, err = StartProxy(s.Primary.Addr()); err != nil {
		return nil, err
	}
	replica := opts
	replica.Config = slices.Concat(opts.Config, []string{"replicaof " + strings.Replace(s.Link.Addr(), ":", " ", 1)})
	if s.Replica, err = StartRedis(ctx, replica); err != nil {
		return nil, err
	}
	// A Sentinel asks for replicas only every ten seconds, so it starts last.
	err = s.Replica.await(ctx, func(ctx context.Context) error {
		return expect(s.Replica.Client.Info(ctx, "replication"), "master_link_status:up")
	})
	if err != nil {
		return nil, err
	}

	// The long failover timeout also keeps the Sentinel from pointing the replica past Link.
	watcher := RedisOptions{Password: password, Certificates: opts.Certificates, Config: []string{
		fmt.Sprintf("sentinel monitor %s %s %d 1", masterName, loopback, s.Primary.port),
		fmt.Sprintf("sentinel down-after-milliseconds %s 3000", masterName),
		fmt.Sprintf("sentinel failover-timeout %s 600000", masterName),
	}}
	if opts.Password != "" {
		watcher.Config = append(watcher.Config, fmt.Sprintf("sentinel auth-pass %s %q", masterName, opts.Password))
	}
	if s.watcher, err = startRedis(ctx, watcher, "--sentinel"); err != nil {
		return nil, err
	}
	client := redis.NewSentinelClient(s.watcher.clientOptions())
	defer client.Close()
	err = s.watcher.await(ctx, func(ctx context.Context) error {
		replicas, err := client.Replicas(ctx, masterName).Result()
		if err == nil && (len(replicas) == 0 || replicas[0]["master-link-status"] != "ok") {
			return errors.New("the Sentinel has not found the replica")
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// URL returns the address for SHIFTWATCH_REDIS_MODE=sentinel.
func (s *Sentinel) URL() string { return s.watcher.URL() + "?master_name=" + masterName }

// Close kills the servers and deletes their data.
func (s *Sentinel) Close() {
	for _, r := range []*Redis{s.watcher, s.Replica, s.Primary} {
		if r != nil {
			r.Close()
		}
	}
	if s.Link != nil {
		s.Link.Close()
	}
}

// expect fails unless a command's reply holds the text.
func expect(cmd *redis.StringCmd, text string) error {
	reply, err := cmd.Result()
	if err == nil && !strings.Contains(reply, text) {
		return fmt.Errorf("%s does not report %s", cmd.FullName(), text)
	}
	return err
}
