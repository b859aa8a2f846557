package config

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
)

func ping(t *testing.T, r Redis) error {
	client := r.Client()
	defer client.Close()
	return client.Ping(t.Context()).Err()
}

func TestRedisWithTLSAndAnACLUser(t *testing.T) {
	// httptest has a certificate for the loopback address.
	issuer := httptest.NewTLSServer(nil)
	issuer.Close()
	server := miniredis.NewMiniRedis()
	if err := server.StartTLS(&tls.Config{Certificates: issuer.TLS.Certificates}); err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	server.RequireUserAuth("watch", "p@ss/word")

	url := "REDIS_URL=rediss://old:old@" + server.Addr() + "?max_retries=-1&dialer_retries=1"
	ca := "REDIS_TLS_CA_FILE=" + tempFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw})))
	user, password := "REDIS_USERNAME=watch", "REDIS_PASSWORD_FILE="+tempFile(t, "p@ss/word\n")
	if err := ping(t, mustLoad(t, url, ca, user, password).Redis); err != nil {
		t.Error(err)
	}
	for want, pairs := range map[string][]string{
		"WRONGPASS":   {url, ca, user},
		"certificate": {url, user, password},
		"not other":   {url, ca, user, password, "REDIS_TLS_SERVER_NAME=other"},
	} {
		if err := ping(t, mustLoad(t, pairs...).Redis); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}

func TestRedisModes(t *testing.T) {
	addr := miniredis.RunT(t).Addr()
	cluster := mustLoad(t, "REDIS_MODE=cluster", "REDIS_URL=redis://"+addr+"?addr="+addr, "REDIS_PASSWORD=p").Redis.Client()
	defer cluster.Close()
	if o := cluster.(*redis.ClusterClient).Options(); len(o.Addrs) != 2 || o.Password != "p" || !o.ContextTimeoutEnabled {
		t.Errorf("cluster options: %v %v", o.Addrs, o.ContextTimeoutEnabled)
	}
	sentinel := mustLoad(t, "REDIS_MODE=sentinel", "REDIS_URL=redis://:s@"+addr+"/2?master_name=m", "REDIS_PASSWORD=p").Redis.Client()
	defer sentinel.Close()
	o := sentinel.(*redis.Client).Options()
	if got := fmt.Sprintln(o.Addr, o.DB, o.Password, o.ContextTimeoutEnabled); got != "FailoverClient 2 p true\n" {
		t.Errorf("sentinel options: %s", got)
	}
}

func TestAClientForAWrongURLFailsWithTheReason(t *testing.T) {
	if err := ping(t, Redis{URL: "no scheme"}); err == nil || !strings.Contains(err.Error(), "must start with redis://") {
		t.Errorf("got %v", err)
	}
}
