package servers

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// RedisCluster is a Redis Cluster of three primaries.
type RedisCluster struct {
	Nodes []*Redis

	busPorts ports
}

// StartRedisCluster starts the nodes and waits until all of them serve the slots.
func StartRedisCluster(ctx context.Context, opts RedisOptions) (_ *RedisCluster, err error) {
	const nodes, slots = 3, 16384
	c := &RedisCluster{}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	for i := range nodes {
		bus := c.busPorts.take()
		nodeOpts := opts
		nodeOpts.Config = slices.Concat(opts.Config, []string{"cluster-enabled yes", fmt.Sprint("cluster-port ", bus)})
		node, err := StartRedis(ctx, nodeOpts)
		if err != nil {
			return nil, err
		}
		c.Nodes = append(c.Nodes, node)
		err = errors.Join(c.busPorts.err, node.Client.ClusterAddSlotsRange(ctx, i*slots/nodes, (i+1)*slots/nodes-1).Err())
		if err == nil && i > 0 {
			err = c.Nodes[0].Client.Do(ctx, "cluster", "meet", loopback, node.port, bus).Err()
		}
		if err != nil {
			return nil, err
		}
	}
	for _, node := range c.Nodes {
		err := node.await(ctx, func(ctx context.Context) error { return expect(node.Client.ClusterInfo(ctx), "cluster_state:ok") })
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

// URL returns the address for SHIFTWATCH_REDIS_MODE=cluster.
func (c *RedisCluster) URL() string { return c.Nodes[0].URL() + "?addr=" + c.Nodes[1].Addr() }

// Close kills the nodes and deletes their data.
func (c *RedisCluster) Close() {
	for _, node := range c.Nodes {
		node.Close()
	}
	c.busPorts.release()
}
