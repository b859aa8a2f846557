//go:build !real

package e2e

import (
	"sync"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"
)

var defaultBrokers = sync.OnceValues(func() ([]string, error) {
	cluster, err := kfake.NewCluster(kfake.GroupMinSessionTimeout(500 * time.Millisecond))
	if err != nil {
		return nil, err
	}
	closeAtExit(cluster.Close)
	return cluster.ListenAddrs(), nil
})

var defaultRedisURL = sync.OnceValues(func() (string, error) {
	server, err := miniredis.Run()
	if err != nil {
		return "", err
	}
	closeAtExit(server.Close)
	return "redis://" + server.Addr(), nil
})
