package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"shiftwatch/internal/config"
	"shiftwatch/internal/detector"
	"shiftwatch/internal/monitor"
	"shiftwatch/internal/service"
	"shiftwatch/internal/web"
)

func init() {
	register[replayCmd]("replay", "Run the monitor over files, with no Kafka or Redis.")
}

type replayCmd struct {
	Files  []string     `arg:"" name:"file" help:"CSV, TSV, JSON Lines or one number a line, plain or gzip; - is standard input. A key goes on from one file into the next."`
	Trace  bool         `help:"Also print a line for each watched score."`
	Keys   string       `placeholder:"FILE" help:"Write each key's final state to this file as JSON Lines."`
	Report string       `placeholder:"FILE" help:"Write the dashboard's view of the result to this HTML file."`
	Flags  settingFlags `embed:""`
}

func (c *replayCmd) Run(env *environment) error {
	cfg, log, err := env.load(config.ForDetection, &c.Flags)
	if err != nil {
		return err
	}
	if err := c.checkPaths(cfg.ReferenceFile); err != nil {
		return err
	}
	d, err := detector.New(cfg.Detector)
	if err != nil {
		return err
	}
	references, err := service.FileReferences(cfg, d, log)
	if err != nil {
		return err
	}
	names, settings := sourceNames(c.Files), cfg.MonitorSettings()
	settings.Trace = c.Trace
	r := newReplay(env, cfg, monitor.New(d, settings, monitor.Source{Topic: names[0]}, references))
	r.keepEvents = c.Report != ""
	for i, path := range c.Files {
		if err := r.playFile(path, names[i]); err != nil {
			return err
		}
	}
	r.printSummary()
	if c.Keys != "" {
		if err := writeFile(c.Keys, func(w io.Writer) error { return writeKeys(w, r.monitor) }); err != nil {
			return err
		}
	}
	if c.Report == "" {
		return nil
	}
	report := web.Report{Title: strings.Join(names, ", "), Monitors: []*monitor.Monitor{r.monitor}, Events: r.events}
	return writeFile(c.Report, func(w io.Writer) error { return web.WriteReport(w, report) })
}

// checkPaths fails before a long replay does, and keeps an output from
// overwriting an input, as `--keys *.csv` would.
func (c *replayCmd) checkPaths(referenceFile string) error {
	var inputs []os.FileInfo
	for _, path := range append([]string{referenceFile}, c.Files...) {
		if path == "" || path == "-" {
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if info.IsDir() {
			return usagef("%s is a directory; name the files in it", path)
		}
		inputs = append(inputs, info)
	}
	if c.Keys != "" && c.Keys == c.Report {
		return usagef("--keys and --report name the same file")
	}
	for _, path := range []string{c.Keys, c.Report} {
		if path == "-" {
			return usagef("--keys and --report need a file; standard output carries the events")
		}
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return usagef("cannot write %s: %w", path, err)
		}
		output, err := os.Stat(path)
		if err != nil {
			continue
		}
		isInput := slices.ContainsFunc(inputs, func(in os.FileInfo) bool { return os.SameFile(in, output) })
		if isInput || slices.Contains([]string{".csv", ".tsv", ".gz"}, strings.ToLower(filepath.Ext(path))) {
			return usagef("%s looks like an input and would be overwritten; --keys and --report name files to write", path)
		}
	}
	return nil
}

// sourceNames gives each file its base name or, where two share one, its path.
func sourceNames(paths []string) []string {
	base := func(path string) string { return strings.TrimSuffix(filepath.Base(path), ".gz") }
	uses := map[string]int{}
	for _, path := range paths {
		uses[base(path)]++
	}
	names := make([]string, len(paths))
	for i, path := range paths {
		switch {
		case path == "-":
			names[i] = "stdin"
		case uses[base(path)] > 1:
			names[i] = path
		default:
			names[i] = base(path)
		}
	}
	return names
}

var errInterrupted = errors.New("interrupted")

// open opens a file, or standard input for "-". A signal ends a read that
// waits on standard input.
func (env *environment) open(path string) (io.ReadCloser, error) {
	if path != "-" {
		return os.Open(path)
	}
	r, w := io.Pipe()
	go func() {
		stop := context.AfterFunc(env.ctx, func() { w.CloseWithError(errInterrupted) })
		defer stop()
		_, err := io.Copy(w, env.stdin)
		w.CloseWithError(err)
	}()
	return r, nil
}

func writeFile(path string, write func(io.Writer) error) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(f)
	if err := errors.Join(write(buffered), buffered.Flush(), f.Close()); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func writeKeys(w io.Writer, m *monitor.Monitor) error {
	lines := json.NewEncoder(w)
	for _, key := range slices.SortedFunc(m.Keys(), func(a, b monitor.KeyView) int { return strings.Compare(a.Key, b.Key) }) {
		if err := lines.Encode(key); err != nil {
			return err
		}
	}
	return nil
}
