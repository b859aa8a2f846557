package deploy

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kfake"

	"shiftwatch/test/servers"
)

const (
	kafkaUser, kafkaPassword = "kafka-user", "kafka-password"
	redisUser, redisPassword = "redis-user", "redis-password"
)

// backends are a Kafka and a Redis on loopback.
type backends struct {
	kafka *kfake.Cluster
	redis *servers.Redis
}

func newCertificates(t *testing.T) *servers.Certificates {
	certificates, err := servers.NewCertificates(t.TempDir())
	require.NoError(t, err)
	return certificates
}

// startBackends creates topics with the given numbers of partitions. With
// certificates, both servers demand mutual TLS and a password.
func startBackends(t *testing.T, topics map[string]int, certificates *servers.Certificates, redisConfig ...string) *backends {
	kafkaOptions := []kfake.Opt{kfake.NumBrokers(1)}
	for topic, partitions := range topics {
		kafkaOptions = append(kafkaOptions, kfake.SeedTopics(int32(partitions), topic))
	}
	redisOptions := servers.RedisOptions{Config: redisConfig, Certificates: certificates}
	if certificates != nil {
		kafkaOptions = append(kafkaOptions, kfake.TLS(serverTLS(t, certificates)),
			kfake.EnableSASL(), kfake.Superuser("SCRAM-SHA-512", kafkaUser, kafkaPassword))
		redisOptions.Password = "another-users-password"
		redisOptions.Config = append(redisOptions.Config, fmt.Sprintf("user %s on >%s ~shiftwatch:* +@all", redisUser, redisPassword))
	}
	kafka, err := kfake.NewCluster(kafkaOptions...)
	require.NoError(t, err)
	t.Cleanup(kafka.Close)
	redis, err := servers.StartRedis(t.Context(), redisOptions)
	require.NoError(t, err)
	t.Cleanup(redis.Close)
	return &backends{kafka, redis}
}

func serverTLS(t *testing.T, certificates *servers.Certificates) *tls.Config {
	keyAndCertificate := filepath.Join(filepath.Dir(certificates.CA), "server.pem")
	pair, err := tls.LoadX509KeyPair(keyAndCertificate, keyAndCertificate)
	require.NoError(t, err)
	authority := x509.NewCertPool()
	require.True(t, authority.AppendCertsFromPEM([]byte(readFile(t, certificates.CA))))
	return &tls.Config{Certificates: []tls.Certificate{pair}, ClientCAs: authority, ClientAuth: tls.RequireAndVerifyClientCert}
}

// localize returns env with its addresses, and nothing else, moved to loopback.
// A Redis URL that comes from a Secret is the caller's to set.
func (b *backends) localize(env environment) environment {
	env = maps.Clone(env)
	env["SHIFTWATCH_HTTP_ADDR"] = "127.0.0.1:0"
	env["SHIFTWATCH_KAFKA_BROKERS"] = strings.Join(b.kafka.ListenAddrs(), ",")
	if env["SHIFTWATCH_REDIS_URL_FILE"] == "" {
		env["SHIFTWATCH_REDIS_URL"] = b.redis.URL()
	}
	return env
}
