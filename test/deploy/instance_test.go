package deploy

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"shiftwatch/test/servers"
)

// patience is long because a busy machine is slow. A passing test does not wait it out.
const patience, pollInterval = 90 * time.Second, 50 * time.Millisecond

// instance is a running process. Its output is shown if the test fails.
type instance struct {
	*servers.Process
	logPath string
	addr    string // of its HTTP server
}

func start(t *testing.T, env environment, program string, args ...string) *instance {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	defer log.Close()
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Dir, cmd.Stdout, cmd.Stderr = env.pairs(), t.TempDir(), log, log
	process, err := servers.Start(cmd)
	require.NoError(t, err)
	t.Cleanup(func() {
		process.Kill()
		if t.Failed() {
			t.Logf("%s:\n%s", cmd, readFile(t, log.Name()))
		}
	})
	return &instance{Process: process, logPath: log.Name()}
}

// serve starts the image's binary on b and waits until it listens.
func (b *backends) serve(t *testing.T, env environment, args []string) *instance {
	i := start(t, b.localize(env), imageBinary(t), args...)
	i.awaitAddress(t, `"msg":"listening","addr":"([^"]+)"`)
	return i
}

// awaitAddress takes addr from the first group of a pattern in the output.
func (i *instance) awaitAddress(t *testing.T, pattern string) {
	listening := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(patience); ; time.Sleep(pollInterval) {
		if match := listening.FindStringSubmatch(readFile(t, i.logPath)); match != nil {
			i.addr = match[1]
			return
		}
		require.False(t, i.Exited() || time.Now().After(deadline), "the process does not listen")
	}
}

func (i *instance) awaitStatus(t *testing.T, path string, want int) {
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		status, body := get(c, i.addr, path)
		assert.Equal(c, want, status, "%s: %s", path, body)
	}, patience, pollInterval)
}

func (i *instance) awaitMetric(t *testing.T, pattern string) {
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		_, body := get(c, i.addr, "/metrics")
		assert.Regexp(c, "(?m)^"+pattern, body)
	}, patience, pollInterval)
}

// stop ends the process as a container engine does.
func (i *instance) stop(t *testing.T) {
	i.Signal(syscall.SIGTERM)
	require.Eventually(t, i.Exited, patience, pollInterval)
	assert.Zero(t, i.ExitCode())
}

func get(t require.TestingT, addr, path string) (status int, body string) {
	client := http.Client{Timeout: patience}
	response, err := client.Get("http://" + addr + path)
	require.NoError(t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(content)
}
