package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"shiftwatch/internal/detector"
	"shiftwatch/internal/monitor"
)

func judgeAll(d *detector.Detector, references map[monitor.Scope][]float64) []verdict {
	verdicts := make([]verdict, 0, len(references))
	for scope, scores := range references {
		verdicts = append(verdicts, judge(d, scope, scores))
	}
	slices.SortFunc(verdicts, func(a, b verdict) int { return strings.Compare(a.Key, b.Key) })
	return verdicts
}

func firstUnusable(verdicts []verdict) error {
	i := slices.IndexFunc(verdicts, func(v verdict) bool { return v.Error != "" })
	switch {
	case i < 0:
		return nil
	case len(verdicts) == 1:
		return errors.New(verdicts[i].Error)
	}
	return fmt.Errorf("key %q: %s", verdicts[i].Key, verdicts[i].Error)
}

// A concern is a flaw of a usable reference, and what to do about it.
type concern struct {
	title   string
	applies func(verdict) bool
	advice  func(*detector.Detector, verdict) string
}

var allConcerns = []concern{
	{"Too weak", func(v verdict) bool { return v.Weak }, adviseOnWeakness},
	{"Sorted", func(v verdict) bool { return v.Sorted && v.Dependence == 1 }, func(*detector.Detector, verdict) string {
		return "Sorted scores hide their autocorrelation, so they are taken as independent, and an autocorrelated stream would raise false alarms. " +
			"Export them in their order of arrival, or set SHIFTWATCH_DEPENDENCE."
	}},
	{"Dependence ignored", func(v verdict) bool { return v.MeasuredDependence > v.Dependence }, func(_ *detector.Detector, v verdict) string {
		return fmt.Sprintf("The scores are autocorrelated (about %.3g per independent one) and the settings allow for %.3g, so false alarms are likely. "+
			"Use the method portfolio with SHIFTWATCH_DEPENDENCE=auto.", v.MeasuredDependence, v.Dependence)
	}},
}

func adviseOnWeakness(d *detector.Detector, v verdict) string {
	advice := "It would miss a shift of 1 standard deviation. "
	if size, ok := sizeNeeded(d.Config(), v); ok {
		advice += "About " + counted(size, "score") + " like these would be enough, and more are better."
	} else {
		advice += "More scores like these would not mend that; check SHIFTWATCH_TOLERANCE."
	}
	if v.Dependence > 1 {
		advice += " Neighbouring scores resemble each other, so cover a longer time, or monitor what is left after a trend or daily cycle is removed."
	}
	return advice + " A larger SHIFTWATCH_DELTA also helps a little."
}

// sizeNeeded searches round sizes for the first that is not weak at v's
// dependence. Strength depends on nothing else about the scores.
func sizeNeeded(cfg detector.Config, v verdict) (int, bool) {
	cfg.Dependence = v.Dependence
	d, err := detector.New(cfg)
	if err != nil {
		return 0, false
	}
	var scores []float64
	for decade := 10; decade <= 100_000; decade *= 10 {
		for _, size := range []int{2 * decade, 5 * decade, 10 * decade} {
			if size <= v.Size {
				continue
			}
			for len(scores) < size {
				scores = append(scores, float64(len(scores)))
			}
			if r, err := d.Prepare(scores); err == nil && !d.Weak(r) {
				return size, true
			}
		}
	}
	return 0, false
}

// printConcerns gives each concern once, with the advice for its first reference.
func printConcerns(w io.Writer, d *detector.Detector, verdicts []verdict) {
	for _, c := range allConcerns {
		var keys []string
		for _, v := range verdicts {
			if c.applies(v) {
				keys = append(keys, v.Key)
			}
		}
		if keys == nil {
			continue
		}
		title, first := c.title+". ", verdicts[slices.IndexFunc(verdicts, c.applies)]
		if len(verdicts) > 1 {
			title = fmt.Sprintf("%s: %s (%s). Of %q: ", c.title, counted(len(keys), "key"), someOf(keys), first.Key)
		}
		fmt.Fprintf(w, "\n%s", wrap(title+c.advice(d, first), ""))
	}
}
