// Command up runs Apache Kafka and Redis on loopback until it is interrupted.
// It creates the default topics and prints the settings that lead to the servers.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"shiftwatch/test/servers"
)

func main() {
	partitions := flag.Int("partitions", 4, "partitions in each topic")
	flag.Parse()
	if err := run(int32(*partitions)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(partitions int32) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	redis, err := servers.StartRedis(ctx, servers.RedisOptions{})
	if err != nil {
		return err
	}
	defer redis.Close()
	fmt.Fprintln(os.Stderr, "Starting Kafka; the first run downloads it.")
	kafka, err := servers.StartKafka(ctx, servers.KafkaOptions{})
	if err != nil {
		return err
	}
	defer kafka.Close()

	client, err := kgo.NewClient(kgo.SeedBrokers(kafka.Brokers()...))
	if err != nil {
		return err
	}
	defer client.Close()
	created, err := kadm.NewClient(client).CreateTopics(ctx, partitions, 1, nil, "scores", "shift-alarms")
	if err := errors.Join(err, created.Error()); err != nil {
		return err
	}
	fmt.Printf("export SHIFTWATCH_KAFKA_BROKERS=%s SHIFTWATCH_REDIS_URL=%s\n", kafka.Brokers()[0], redis.URL())
	fmt.Fprintln(os.Stderr, "Topics scores and shift-alarms exist. Ctrl-C stops both servers and deletes their data.")
	<-ctx.Done()
	return nil
}
