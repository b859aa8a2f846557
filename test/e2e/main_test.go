// Package e2e tests the consumer binary from outside, as separate processes.
// The files named rig_* are the harness. docs/testing.md tells how to run it.
package e2e

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

const repoRoot = "../.."

// scratch holds what all tests share.
var scratch string

// closers stop the shared servers after the last test.
var closers struct {
	sync.Mutex
	all []func()
}

func closeAtExit(stop func()) {
	closers.Lock()
	defer closers.Unlock()
	closers.all = append(closers.all, stop)
}

func TestMain(m *testing.M) {
	// The tests mostly wait, so more of them run at once than there are cores,
	// unless the command line says otherwise.
	err := flag.Set("test.parallel", "8")
	if err == nil {
		scratch, err = os.MkdirTemp("", "shiftwatch-e2e-")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
	for _, stop := range closers.all {
		stop()
	}
}

// consumerBinary installs the program under test as a user would.
var consumerBinary = sync.OnceValues(func() (string, error) {
	// go test reuses a result until a file that the test looked at changes.
	for _, dir := range []string{"cmd", "internal", "go.mod"} {
		err := filepath.WalkDir(filepath.Join(repoRoot, dir), func(_ string, _ fs.DirEntry, err error) error { return err })
		if err != nil {
			return "", err
		}
	}
	cmd := exec.Command("go", "install", "./cmd/consumer")
	cmd.Dir, cmd.Env = repoRoot, append(os.Environ(), "GOBIN="+scratch)
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go install: %w\n%s", err, output)
	}
	return filepath.Join(scratch, "consumer"), nil
})

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
