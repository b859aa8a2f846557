package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"shiftwatch/internal/config"
	"shiftwatch/test/servers"
)

// output runs cmd to its end and returns what it printed.
func output(cmd *exec.Cmd) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	p, err := servers.Start(cmd)
	if err != nil {
		return "", err
	}
	if code := p.ExitCode(); code != 0 {
		return "", fmt.Errorf("%s: exit status %d\n%s", cmd.Args[0], code, lastOutput(stderr.Bytes()))
	}
	return stdout.String(), nil
}

func lastOutput(b []byte) []byte { return b[max(0, len(b)-3000):] }

// selfTimed runs a rival that ends by printing how many records it read, and
// in how many seconds of CPU and of wall-clock time.
func selfTimed(cmd *exec.Cmd) (run, error) {
	out, err := output(cmd)
	if err != nil {
		return run{}, err
	}
	var (
		r    run
		wall float64
	)
	if _, err := fmt.Sscan(out, &r.records, &r.cpu, &wall); err != nil {
		return run{}, fmt.Errorf("%s printed %q: %w", cmd.Args[0], out, err)
	}
	r.wallRate = r.records / wall
	return r, nil
}

// cpuOf returns the CPU seconds of a command that has ended.
func cpuOf(cmd *exec.Cmd) float64 {
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
}

// stopwatch times this process.
type stopwatch struct {
	began time.Time
	cpu   float64
}

func startStopwatch() stopwatch { return stopwatch{time.Now(), ownCPU()} }

func (s stopwatch) read() (cpu, wall float64) { return ownCPU() - s.cpu, time.Since(s.began).Seconds() }

func ownCPU() float64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only on a wrong argument
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// defaultEnvironment hides the caller's own settings from the consumer.
func defaultEnvironment() []string {
	return slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, config.Prefix) })
}
