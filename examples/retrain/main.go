// Command retrain runs a command for each shift on the alarm topic.
//
//	retrain [flags] COMMAND [ARG...]
//
// The command gets the event as JSON on standard input, and its id and key in
// EVENT_ID and EVENT_KEY. Shiftwatch may deliver an event more than once, so
// the ids of finished commands are kept in a file, across restarts.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/segmentio/kafka-go"
)

type trigger struct {
	brokers, topic, group, donePath string
	command                         []string
}

func main() {
	var t trigger
	flag.StringVar(&t.brokers, "brokers", "127.0.0.1:9092", "Kafka brokers, comma-separated")
	flag.StringVar(&t.topic, "topic", "shift-alarms", "alarm topic")
	flag.StringVar(&t.group, "group", "retrain", "consumer group of this trigger")
	flag.StringVar(&t.donePath, "done", "retrain.done", "file of the event ids already handled")
	flag.Parse()
	if t.command = flag.Args(); len(t.command) == 0 {
		fmt.Fprintln(os.Stderr, "usage: retrain [flags] COMMAND [ARG...]")
		flag.PrintDefaults()
		os.Exit(2)
	}
	// A signal lets a running command finish; a second one ends this process.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	if err := t.run(ctx); err != nil {
		log.Fatal(err)
	}
}

// run handles events until ctx ends or a command fails. An offset is committed
// only after its event is handled, so the next start tries a failed one again.
func (t trigger) run(ctx context.Context) error {
	done, err := openLedger(t.donePath)
	if err != nil {
		return err
	}
	defer done.close()
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: strings.Split(t.brokers, ","), Topic: t.topic, GroupID: t.group,
		WatchPartitionChanges: true, MaxWait: time.Second,
		ErrorLogger: kafka.LoggerFunc(log.Printf),
	})
	defer reader.Close()
	for {
		message, err := reader.FetchMessage(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		if err := t.handle(message, done); err != nil {
			return err
		}
		if err := reader.CommitMessages(ctx, message); err != nil && ctx.Err() == nil {
			log.Printf("commit: %v", err) // harmless: the ledger drops what is read again
		}
	}
}

func (t trigger) handle(message kafka.Message, done *ledger) error {
	var event struct{ ID, Type, Key string }
	if json.Unmarshal(message.Value, &event) != nil || event.ID == "" {
		log.Printf("partition %d, offset %d is not an event", message.Partition, message.Offset)
		return nil
	}
	if event.Type != "shift" || done.has(event.ID) {
		return nil
	}
	log.Printf("shift %s of key %q", event.ID, event.Key)
	// A key is text from a producer. It goes in the environment, never into a
	// command line that a shell might read.
	command := exec.Command(t.command[0], t.command[1:]...)
	command.Env = append(os.Environ(), "EVENT_ID="+event.ID, "EVENT_KEY="+strings.ReplaceAll(event.Key, "\x00", "\ufffd"))
	command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(message.Value), os.Stdout, os.Stderr
	if err := command.Run(); err != nil {
		return fmt.Errorf("the command for event %s: %w", event.ID, err)
	}
	return done.add(event.ID)
}
