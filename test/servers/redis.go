package servers

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/redis/go-redis/v9"
)

// RedisOptions describes a server. The zero value keeps nothing on disk.
type RedisOptions struct {
	// Config holds lines of redis.conf, such as "appendonly yes".
	Config []string
	// Password is the default user's, and the one that replicas and Sentinels present.
	Password string
	// Certificates makes the server speak only TLS and demand a client certificate.
	Certificates *Certificates
}

// Redis is one redis-server.
type Redis struct {
	*server
	// Client has all rights on this server.
	Client *redis.Client

	opts  RedisOptions
	port  int
	args  []string
	dir   string
	ports ports
}

// StartRedis starts a server and waits until it answers.
func StartRedis(ctx context.Context, opts RedisOptions) (*Redis, error) { return startRedis(ctx, opts) }

func startRedis(ctx context.Context, opts RedisOptions, args ...string) (*Redis, error) {
	dir, err := os.MkdirTemp("", "shiftwatch-redis-")
	if err != nil {
		return nil, err
	}
	conf := filepath.Join(dir, "redis.conf")
	r := &Redis{opts: opts, dir: dir, args: append([]string{conf}, args...)}
	r.port = r.ports.take()
	r.Client = redis.NewClient(r.clientOptions())
	err = errors.Join(r.ports.err, os.WriteFile(conf, []byte(strings.Join(r.config(), "\n")+"\n"), 0o600))
	if err == nil {
		err = r.Restart(ctx)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Redis) clientOptions() *redis.Options {
	opts := &redis.Options{Addr: r.Addr(), Password: r.opts.Password}
	if r.opts.Certificates != nil {
		opts.TLSConfig = r.opts.Certificates.client
	}
	return opts
}

func (r *Redis) config() []string {
	lines := []string{"bind " + loopback, `save ""`, "repl-diskless-sync-delay 0", fmt.Sprint("port ", r.port)}
	if c := r.opts.Certificates; c != nil {
		lines = append(lines, "port 0", fmt.Sprint("tls-port ", r.port), "tls-replication yes", "tls-cluster yes",
			fmt.Sprintf("tls-cert-file %q", c.server), fmt.Sprintf("tls-key-file %q", c.server), fmt.Sprintf("tls-ca-cert-file %q", c.CA))
	}
	if r.opts.Password != "" {
		lines = append(lines, fmt.Sprintf("requirepass %q", r.opts.Password), fmt.Sprintf("masterauth %q", r.opts.Password))
	}
	return append(lines, r.opts.Config...)
}

// Restart starts a server that is down, on the same port and data, and waits until it answers.
func (r *Redis) Restart(ctx context.Context) error {
	started, err := startServer(r.dir, "redis-server", r.args...)
	if err != nil {
		return err
	}
	r.server = started
	return r.await(ctx, func(ctx context.Context) error { return r.Client.Ping(ctx).Err() })
}

// Addr returns the server's host and port.
func (r *Redis) Addr() string { return address(r.port) }

// URL returns the server's address, without credentials, as SHIFTWATCH_REDIS_URL takes it.
func (r *Redis) URL() string {
	if r.opts.Certificates != nil {
		return "rediss://" + r.Addr()
	}
	return "redis://" + r.Addr()
}

// Close kills the server and deletes its data.
func (r *Redis) Close() {
	r.Client.Close()
	if r.server != nil {
		r.Kill()
	}
	r.ports.release()
	os.RemoveAll(r.dir)
}
