package main

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"shiftwatch/internal/monitor"
)

// transcript is output that a test reads while a command writes it.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// background is a command that runs until it is interrupted.
type background struct {
	t              *testing.T
	stdout, stderr transcript
	// interrupt does what Ctrl-C does, and waits for the command to end.
	interrupt func() outcome
}

func startInBackground(t *testing.T, args ...string) *background {
	b := &background{t: t}
	ctx, cancel := context.WithCancel(t.Context())
	status := make(chan int)
	go func() { status <- execute(&environment{ctx: ctx, stdout: &b.stdout, stderr: &b.stderr}, args) }()
	b.interrupt = sync.OnceValue(func() outcome {
		cancel()
		return outcome{<-status, b.stdout.String(), b.stderr.String()}
	})
	t.Cleanup(func() { b.interrupt() })
	return b
}

func (b *background) until(what string, met func() bool) {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !met(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("gave up waiting for %s:\n%s%s", what, &b.stdout, &b.stderr)
		}
	}
}

// prints waits for output that matches the pattern, and returns its last group.
func (b *background) prints(pattern string) string {
	b.t.Helper()
	var match []string
	b.until(pattern, func() bool {
		match = regexp.MustCompile(pattern).FindStringSubmatch(b.stdout.String() + b.stderr.String())
		return match != nil
	})
	return match[len(match)-1]
}

func listenOnLoopback(t *testing.T) *net.TCPListener {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func TestDemoAlarmsWithTheUsersSettingsButNotOnTheirServers(t *testing.T) {
	theirs := listenOnLoopback(t)
	for name, value := range map[string]string{
		"KAFKA_BROKERS": theirs.Addr().String(), "KAFKA_TLS": "true", "REDIS_URL": "redis://" + theirs.Addr().String(),
		"HTTP_ADDR": "127.0.0.1:0", "SCORE_TOPICS": "telemetry,more", "ALARM_TOPIC": "alarms", "DEAD_LETTER_TOPIC": "dead",
		"START_OFFSET": "latest", "METHOD": "cctm",
	} {
		t.Setenv("SHIFTWATCH_"+name, value)
	}
	demo := startInBackground(t, "demo", "--alpha", "0.02", "--score-field", "out.p")
	dashboard := demo.prints(`Dashboard +(\S+)\n`)
	id := demo.prints(`"id":"(\w+)","type":"shift","key":"checkout/latency-jumps"`)

	response, err := http.Get(dashboard + "api/v1/events?key=checkout/latency-jumps")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var listed struct{ Events []monitor.Event }
	if err := json.NewDecoder(response.Body).Decode(&listed); err != nil || len(listed.Events) != 1 || listed.Events[0].ID != id {
		t.Errorf("the API lists %+v (%v), want event %s", listed.Events, err, id)
	}
	t.Setenv("SHIFTWATCH_HTTP_ADDR", response.Request.URL.Host)
	invoke(t, "", "healthcheck").expect(t, 0)

	ended := demo.interrupt().expect(t, 0)
	for _, e := range decodeLines[monitor.Event](t, ended.stdout) {
		if e.Method != "cctm" || e.Alpha != 0.02 || e.Topic != "telemetry" {
			t.Errorf("the settings were not honoured: %+v", e)
		}
	}
	if strings.Contains(ended.stderr, `"level":"ERROR"`) {
		t.Errorf("errors were logged:\n%s", ended.stderr)
	}
	_ = theirs.SetDeadline(time.Now().Add(50 * time.Millisecond))
	if _, err := theirs.Accept(); err == nil {
		t.Error("the demo contacted the user's Kafka or Redis")
	}
}

func TestIdleDemoAlarmsOnTheKcatLineThatItPrints(t *testing.T) {
	if _, err := exec.LookPath("kcat"); err != nil {
		t.Skip("kcat is not on PATH")
	}
	t.Setenv("SHIFTWATCH_HTTP_ADDR", "127.0.0.1:0")
	for key, flags := range map[string][]string{
		"my-model":    nil,
		"my-model/v1": {"--key-fields", "tenant,owner's %", "--score-field", "out.p", "--reference-size", "200"},
	} {
		demo := startInBackground(t, append([]string{"demo", "--idle"}, flags...)...)
		line := demo.prints(`(awk .*)\n`)
		if output, err := exec.CommandContext(t.Context(), "sh", "-c", line).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", line, err, output)
		}
		demo.prints(`"type":"shift"`)
		if events := decodeLines[monitor.Event](t, demo.interrupt().expect(t, 0).stdout); len(events) != 1 || events[0].Key != key {
			t.Errorf("%s gave %+v", line, events)
		}
	}
}

func TestDemoEndsByItself(t *testing.T) {
	t.Setenv("SHIFTWATCH_HTTP_ADDR", "127.0.0.1:0")
	for _, duration := range []string{"1ns", "300ms"} {
		invoke(t, "", "demo", "--duration", duration).expect(t, 0)
	}
	invoke(t, "", "demo", "--duration=-1s").expect(t, 2, "--duration")
	invoke(t, "", "demo", "--alpha", "2").expect(t, 2, "--alpha")
}

func TestDemoLeavesATakenPortOnlyIfItIsTheDefault(t *testing.T) {
	listener := listenOnLoopback(t)
	addr := listener.Addr().String()
	if got := orFreePort(addr); got != "127.0.0.1:0" {
		t.Errorf("a taken default gives %s", got)
	}
	t.Setenv("SHIFTWATCH_HTTP_ADDR", addr)
	invoke(t, "", "demo").expect(t, 1, "SHIFTWATCH_HTTP_ADDR")
	_ = listener.Close()
	if got := orFreePort(addr); got != addr {
		t.Errorf("a free default gives %s", got)
	}
}
