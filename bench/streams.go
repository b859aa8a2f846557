package main

import (
	"context"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/twmb/franz-go/pkg/kadm"

	"shiftwatch/test/servers"
)

// runStreams runs streams/Totals.java over the workload.
func (s *session) runStreams(ctx context.Context, w workload) (run, error) {
	topic, err := s.topic(ctx, w)
	if err != nil {
		return run{}, err
	}
	log.Print("running Kafka Streams")
	dir := filepath.Join(s.root, "bench", "streams")
	pom, err := os.ReadFile(filepath.Join(dir, "pom.xml"))
	if err != nil {
		return run{}, err
	}
	classpath, err := servers.Classpath(ctx, pom)
	if err != nil {
		return run{}, err
	}
	// Kafka's Java client cannot read kfake's answer to creating a topic.
	application, compact := s.uniqueName("streams"), "compact"
	_, err = kadm.NewClient(s.client).CreateTopic(ctx, int32(w.partitions), 1, map[string]*string{"cleanup.policy": &compact}, application+"-totals-changelog")
	if err != nil {
		return run{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return selfTimed(exec.CommandContext(ctx, "java", "-Xms1g", "-Xmx1g", "-XX:+UseParallelGC",
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classpath, filepath.Join(dir, "Totals.java"),
		s.address, topic, application, s.work, strconv.Itoa(w.records)))
}
