package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

func TestHealthcheckFollowsHealthz(t *testing.T) {
	var stalled atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if stalled.Load() || r.URL.Path != "/healthz" {
			http.Error(w, "scores/3 is stalled", http.StatusServiceUnavailable)
		}
	}))
	defer server.Close()
	t.Setenv("SHIFTWATCH_HTTP_ADDR", fmt.Sprint(":", server.Listener.Addr().(*net.TCPAddr).Port))
	invoke(t, "", "healthcheck").expect(t, 0)
	stalled.Store(true)
	invoke(t, "", "healthcheck").expect(t, 1, "503", "scores/3 is stalled")
	server.Close()
	invoke(t, "", "healthcheck").expect(t, 1, "refused")
	t.Setenv("SHIFTWATCH_HTTP_ADDR", "127.0.0.1:0")
	invoke(t, "", "healthcheck").expect(t, 2, "port 0")
}
