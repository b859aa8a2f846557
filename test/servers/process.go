// Package servers runs real Apache Kafka and Redis on loopback for tests and
// benchmarks. It needs java, mvn and redis-server on PATH.
package servers

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"
)

// Process is a child process. On Linux it dies with its parent, even with one
// that is killed or panics.
type Process struct {
	cmd  *exec.Cmd
	done chan struct{}
}

// Start starts cmd.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, done: make(chan struct{})}
	dieWithParent(cmd)
	started := make(chan error)
	go func() {
		// The kernel signals the child when the forking thread ends, so that
		// thread is held for as long as the child runs.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait() // ExitCode reports the outcome.
			close(p.done)
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return p, nil
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// ExitCode waits for the process and returns its status, or -1 if a signal ended it.
func (p *Process) ExitCode() int {
	<-p.done
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends sig, unless the process has ended.
func (p *Process) Signal(sig os.Signal) { _ = p.cmd.Process.Signal(sig) }

// Kill ends the process at once and waits for it.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.done
}

// server is a Process whose output goes to a file.
type server struct {
	*Process
	logPath string
}

func startServer(dir, name string, args ...string) (*server, error) {
	log, err := os.OpenFile(filepath.Join(dir, "output.log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, log, log
	p, err := Start(cmd)
	if err != nil {
		return nil, err
	}
	return &server{p, log.Name()}, nil
}

// startTimeout is long because a busy machine starts a JVM slowly.
const startTimeout = 5 * time.Minute

// await polls ready until it succeeds or the server dies.
func (s *server) await(ctx context.Context, ready func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		err := ready(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-s.done:
			return s.failure(fmt.Errorf("exit status %d", s.ExitCode()))
		case <-ctx.Done():
			return s.failure(fmt.Errorf("not ready: %w", err))
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// failure adds the end of the server's output to err.
func (s *server) failure(err error) error {
	output, _ := os.ReadFile(s.logPath)
	return fmt.Errorf("%s: %w\n%s", s.cmd.Args[0], err, output[max(0, len(output)-4000):])
}
