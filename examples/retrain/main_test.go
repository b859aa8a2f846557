package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

func TestEachShiftRunsTheCommandOnceAcrossRestarts(t *testing.T) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "alarms"))
	if err != nil {
		t.Fatal(err)
	}
	defer cluster.Close()
	producer, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("alarms"))
	if err != nil {
		t.Fatal(err)
	}
	defer producer.Close()
	send := func(values ...string) {
		for _, value := range values {
			if err := producer.ProduceSync(t.Context(), kgo.StringRecord(value)).FirstErr(); err != nil {
				t.Fatal(err)
			}
		}
	}
	shift := func(id, key string) string { return fmt.Sprintf(`{"id":%q,"type":"shift","key":%q}`, id, key) }

	runs := filepath.Join(t.TempDir(), "runs")
	working := trigger{
		brokers: cluster.ListenAddrs()[0], topic: "alarms", group: "retrain", donePath: runs + ".done",
		command: []string{"sh", "-c", `grep -q "$EVENT_ID" && echo "$EVENT_KEY" >> "$0"`, runs},
	}
	runUntil := func(trigger trigger, lastKey string) (string, error) {
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		defer stop()
		go func() {
			for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
				if text, _ := os.ReadFile(runs); strings.Contains(string(text), lastKey) {
					stop()
				}
			}
		}()
		err := trigger.run(ctx)
		text, _ := os.ReadFile(runs)
		return string(text), err
	}

	send(shift("id1", "acme"), shift("id1", "acme"), `{"id":"id2","type":"recovered","key":"acme"}`, "junk", shift("id3", "a b; c"))
	if got, err := runUntil(working, "a b; c"); got != "acme\na b; c\n" || err != nil {
		t.Fatalf("first run: %q, %v", got, err)
	}

	send(shift("id1", "acme"), shift("id3", "a b; c"), shift("id4", "globex"))
	failing := working
	failing.command = []string{"false"}
	if _, err := runUntil(failing, "globex"); err == nil || !strings.Contains(err.Error(), "id4") {
		t.Fatalf("a failing command gives %v", err)
	}
	if got, err := runUntil(working, "globex"); got != "acme\na b; c\nglobex\n" || err != nil {
		t.Fatalf("after two restarts: %q, %v", got, err)
	}
}
