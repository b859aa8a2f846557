package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime/debug"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kversion"

	"shiftwatch/test/servers"
)

// session is the bench's time on one broker, which is a process of its own.
type session struct {
	*bench
	broker     string
	address    string
	stopBroker func()
	client     *kgo.Client
	serial     int

	topics memo[workload, string]
	runs   memo[string, run]
}

// fakeBroker is the subcommand that serves kfake and prints its address.
type fakeBroker struct{}

// Run serves until it is ended.
func (fakeBroker) Run(ctx context.Context) error {
	debug.SetGCPercent(25) // it keeps every batch in memory
	// Kafka's Java client cannot read kfake's DescribeTopicPartitions, new in 3.8.
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.MaxVersions(kversion.V3_7_0()))
	if err != nil {
		return err
	}
	defer cluster.Close()
	fmt.Println(cluster.ListenAddrs()[0])
	<-ctx.Done()
	return nil
}

func (b *bench) openSession(ctx context.Context, broker string) (_ *session, err error) {
	log.Print("starting ", broker)
	s := &session{bench: b, broker: broker}
	if broker == "kfake" {
		err = s.startFake(ctx)
	} else {
		err = s.startKafka(ctx)
	}
	if err != nil {
		return nil, err
	}
	// Produce requests are made by hand, in a version that names topics.
	if s.client, err = kgo.NewClient(kgo.SeedBrokers(s.address), kgo.MaxVersions(kversion.V3_7_0())); err != nil {
		s.stopBroker()
		return nil, err
	}
	return s, nil
}

func (s *session) startFake(ctx context.Context) error {
	cmd := self(ctx, "kfake")
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	p, err := servers.Start(cmd)
	if err != nil {
		return err
	}
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		p.Kill()
		return err
	}
	s.address, s.stopBroker = strings.TrimSpace(line), p.Kill
	return nil
}

func (s *session) startKafka(ctx context.Context) error {
	kafka, err := servers.StartKafka(ctx, servers.KafkaOptions{JavaFlags: []string{"-Xms1g", "-Xmx1g"}})
	if err != nil {
		return err
	}
	s.address, s.stopBroker = kafka.Brokers()[0], kafka.Close
	return nil
}

func self(ctx context.Context, args ...string) *exec.Cmd {
	path, err := os.Executable()
	if err != nil {
		path = os.Args[0]
	}
	return exec.CommandContext(ctx, path, args...)
}

func (s *session) close() {
	s.client.Close()
	s.stopBroker()
}

// uniqueName returns a name for a topic or group that the broker has not seen.
func (s *session) uniqueName(prefix string) string {
	s.serial++
	return fmt.Sprint(prefix, "-", s.serial)
}

func (s *session) createTopic(ctx context.Context, prefix string, partitions int) (string, error) {
	topic, admin := s.uniqueName(prefix), kadm.NewClient(s.client)
	if _, err := admin.CreateTopic(ctx, int32(partitions), 1, nil, topic); err != nil {
		return "", fmt.Errorf("create topic %s: %w", topic, err)
	}
	return topic, poll(ctx, "the leaders of "+topic, func() (bool, error) {
		ends, err := admin.ListEndOffsets(ctx, topic)
		return err == nil && ends.Error() == nil && len(ends[topic]) == partitions, nil
	})
}

// deleteTopic frees a topic that no other row reads, which may hold gigabytes.
func (s *session) deleteTopic(ctx context.Context, topic string) {
	if _, err := kadm.NewClient(s.client).DeleteTopic(ctx, topic); err != nil {
		log.Printf("delete topic %s: %v", topic, err)
	}
}

const (
	pollInterval = 100 * time.Millisecond
	// patience ends a run that hangs.
	patience = 10 * time.Minute
)

func poll(ctx context.Context, what string, done func() (bool, error)) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s: %w", what, ctx.Err())
		case <-time.After(pollInterval):
		}
	}
}
