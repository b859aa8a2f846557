package deploy

import (
	"debug/buildinfo"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/moby/buildkit/frontend/dockerfile/instructions"
	"github.com/moby/buildkit/frontend/dockerfile/parser"
	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const stampedVersion = "1.2.3-check"

// buildDir stands in for the build stage's working directory. All tests share it.
var buildDir string

func TestMain(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "shiftwatch-image-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

// image is what the Dockerfile says.
type image struct {
	build                        instructions.Stage
	builtBinary, installedBinary string // the first relative to the build stage's working directory
	user                         string
	env                          environment
	entrypoint, cmd, healthcheck []string
}

func readImage(t *testing.T) image {
	parsed, err := parser.Parse(strings.NewReader(readFile(t, root+"/Dockerfile")))
	require.NoError(t, err)
	stages, _, err := instructions.Parse(parsed.AST, nil)
	require.NoError(t, err)
	require.Len(t, stages, 2)

	img := image{build: stages[0], env: environment{}}
	workdir := img.build.Commands[0].(*instructions.WorkdirCommand).Path
	for _, command := range stages[1].Commands {
		switch c := command.(type) {
		case *instructions.CopyCommand:
			if built, ok := strings.CutPrefix(c.SourcePaths[0], workdir+"/"); ok && c.From == img.build.Name {
				img.builtBinary, img.installedBinary = built, c.DestPath
			}
		case *instructions.UserCommand:
			img.user = c.User
		case *instructions.EnvCommand:
			for _, pair := range c.Env {
				img.env[pair.Key] = pair.Value
			}
		case *instructions.EntrypointCommand:
			require.False(t, c.PrependShell, "the image has no shell")
			img.entrypoint = c.CmdLine
		case *instructions.CmdCommand:
			img.cmd = c.CmdLine
		case *instructions.HealthCheckCommand:
			require.Equal(t, "CMD", c.Health.Test[0], "the image has no shell")
			img.healthcheck = c.Health.Test[1:]
		}
	}
	return img
}

// imageBinary follows the build stage on the host, once, and returns what the last stage copies.
func imageBinary(t *testing.T) string {
	img := readImage(t)
	binary := filepath.Join(buildDir, img.builtBinary)
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	buildArgs := environment{"TARGETOS": runtime.GOOS, "TARGETARCH": runtime.GOARCH, "VERSION": stampedVersion}
	declared := environment{}
	for _, command := range img.build.Commands {
		switch c := command.(type) {
		case *instructions.ArgCommand:
			for _, arg := range c.Args {
				declared[arg.Key] = buildArgs[arg.Key]
			}
		case *instructions.CopyCommand:
			for _, source := range c.SourcePaths {
				copyFromContext(t, source, c.DestPath)
			}
		case *instructions.RunCommand:
			run := exec.Command("sh", "-c", c.CmdLine[0])
			run.Dir, run.Env = buildDir, append(os.Environ(), declared.pairs()...)
			output, err := run.CombinedOutput()
			require.NoError(t, err, "%s\n%s", c, output)
		}
	}
	return binary
}

// copyFromContext copies a file into the directory dest, or a directory's
// contents, leaving out what .dockerignore does.
func copyFromContext(t *testing.T, source, dest string) {
	patterns, err := ignorefile.ReadAll(strings.NewReader(readFile(t, root+"/.dockerignore")))
	require.NoError(t, err)
	ignored, err := patternmatcher.New(patterns)
	require.NoError(t, err)
	require.NoError(t, fs.WalkDir(os.DirFS(root), source, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		skip, err := ignored.MatchesOrParentMatches(path)
		if !skip {
			writeFile(t, filepath.Join(buildDir, dest, strings.TrimPrefix(path, source+"/")), readFile(t, filepath.Join(root, path)))
		}
		return err
	}))
}

func TestImageBuildsAStaticStampedBinary(t *testing.T) {
	binary := imageBinary(t)
	info, err := buildinfo.ReadFile(binary)
	require.NoError(t, err)
	assert.Contains(t, info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "0"})
	output, err := exec.Command(binary, "version").Output()
	require.NoError(t, err)
	assert.Contains(t, string(output), stampedVersion)
}

func TestImageRunsItsBinaryAsTheChartsUser(t *testing.T) {
	img := readImage(t)
	assert.Equal(t, img.installedBinary, filepath.Join(img.env["PATH"], img.entrypoint[0]))
	assert.Equal(t, img.entrypoint[0], img.healthcheck[0])
	security := render(t, "").deployment.Spec.Template.Spec.SecurityContext
	assert.Equal(t, fmt.Sprintf("%d:%d", *security.RunAsUser, *security.RunAsGroup), img.user)
}
