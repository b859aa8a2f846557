// Command experiments reproduces the paper's experiments with the portfolio
// beside them, measures the portfolio against its targets, and writes
// docs/results.md with its plots.
package main

import (
	"cmp"
	_ "embed"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"shiftwatch/experiments/report"
)

//go:embed introduction.md
var introduction string

type experiment struct {
	name string
	run  func(*lab) report.Section
}

var experiments = []experiment{
	{"delay", delays},
	{"quiet", falseAlarms},
	{"dependent", dependentDelays},
	{"tolerance", tolerance},
	{"contamination", contamination},
	{"validity", validity},
	{"immediate", immediate},
	{"delayed", delayed},
	{"gradual", gradual},
	{"pairwise", autoregression},
	{"clipping", clipping},
	{"protocol", protocol},
}

type options struct {
	Seed       uint64   `default:"1" help:"Seed of every stream."`
	Quick      bool     `help:"Make a hundredth of the runs: a check of the program, not of the targets."`
	Only       []string `enum:"${names}" placeholder:"NAME" help:"Run only these: ${names}."`
	Data       string   `env:"SHIFTWATCH_TEST_DATA" default:"../shared/data" placeholder:"DIR" help:"Folder that holds confidence/."`
	Clean      string   `and:"own" placeholder:"FILE" help:"Run the ImageNet-C protocol with references from this file."`
	Shifted    []string `and:"own" sep:"none" placeholder:"[GROUP=]FILE" help:"Shifted scores for that protocol; repeat it. A group's files are pooled."`
	ScoreField string   `placeholder:"FIELD" help:"Column or field of the score in those files."`
	Out        string   `placeholder:"DIR" help:"Where results.md and plots/ go. Default: docs for a full run, otherwise .cache/experiments."`
}

func main() {
	log.SetFlags(0)
	var names []string
	for _, e := range experiments {
		names = append(names, e.name)
	}
	var opts options
	parser := kong.Parse(&opts, kong.Name("experiments"), kong.Vars{"names": strings.Join(names, ", ")})
	parser.FatalIfErrorf(run(opts, os.Stdout))
}

func run(opts options, stdout io.Writer) error {
	l, err := newLab(opts)
	if err != nil {
		return err
	}
	if opts.Clean != "" && opts.Only == nil {
		opts.Only = []string{"protocol"}
	}
	var sections []report.Section
	for _, e := range experiments {
		if opts.Only == nil || slices.Contains(opts.Only, e.name) {
			section := e.run(l)
			sections = append(sections, section)
			fmt.Fprintln(stdout, section)
		}
	}
	fmt.Fprint(stdout, report.Claims(sections))

	out := filepath.Join(".cache", "experiments")
	if !opts.Quick && opts.Only == nil && l.confidences != nil {
		out = "docs"
	}
	out = cmp.Or(opts.Out, out)
	note := fmt.Sprintf("<!-- Written by `go run ./experiments --seed %d`. Edit experiments/, not this file. -->\n", opts.Seed)
	if err := report.Write(out, note+introduction, sections); err != nil {
		return err
	}
	log.Printf("wrote %s", filepath.Join(out, "results.md"))
	if len(l.missed) > 0 && !opts.Quick {
		return fmt.Errorf("the portfolio missed its target for: %s", strings.Join(l.missed, "; "))
	}
	return nil
}

func newLab(opts options) (l *lab, err error) {
	l = &lab{seed: opts.Seed, quick: opts.Quick}
	dir := filepath.Join(opts.Data, "confidence")
	if _, missing := os.Stat(dir); missing == nil {
		if l.confidences, err = readConfidences(dir); err != nil {
			return nil, err
		}
		l.swaps = modelSwaps(l.confidences)
	} else if opts.Clean == "" {
		log.Printf("leaving out what needs real confidences (see --data): %v", missing)
	}
	if opts.Clean != "" {
		l.swaps, err = readSwaps(opts.Clean, opts.Shifted, opts.ScoreField)
	}
	return l, err
}
