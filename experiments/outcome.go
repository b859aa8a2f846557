package main

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot/plotter"

	"shiftwatch/experiments/report"
)

// The delays of a run that alarmed before the shift, and of one that never did.
const (
	early = 0
	never = math.MaxInt
)

// outcome holds, in order, the delays of the runs that were quiet until the shift.
type outcome []int

func newOutcome(delays []int) outcome {
	delays = slices.DeleteFunc(delays, func(delay int) bool { return delay == early })
	slices.Sort(delays)
	return delays
}

// quantile rounds up to a delay that was seen.
func (o outcome) quantile(p float64) int {
	if len(o) == 0 {
		return never
	}
	return o[min(max(int(p*float64(len(o))), 0), len(o)-1)]
}

func (o outcome) median() int { return o.quantile(0.5) }

func (o outcome) medianText() string {
	if len(o) == 0 {
		return "early"
	}
	return delayText(o.median())
}

// medianInterval returns a 95% confidence interval of the median.
func (o outcome) medianInterval() string {
	margin := 0.98 / math.Sqrt(float64(len(o)+1))
	return delayText(o.quantile(0.5-margin)) + "–" + delayText(o.quantile(0.5+margin))
}

// mean counts a run that never alarmed as limit.
func (o outcome) mean(limit int) float64 {
	var sum int
	for _, delay := range o {
		sum += min(delay, limit)
	}
	return float64(sum) / float64(max(len(o), 1))
}

// power returns the share of runs that alarmed within t scores.
func (o outcome) power(t int) float64 {
	return float64(sort.SearchInts(o, t+1)) / float64(max(len(o), 1))
}

func (o outcome) alarmed() float64 { return o.power(never - 1) }

// powerPanel plots each method's power up to span scores.
func powerPanel(title string, span int, methods []method, outcomes []outcome) report.Panel {
	panel := report.Panel{Title: title, XLabel: "scores since the shift", YLabel: "power"}
	for i, o := range outcomes {
		var points plotter.XYs
		for t := 0; t <= span; t += max(span/40, 1) {
			points = append(points, plotter.XY{X: float64(t), Y: o.power(t)})
		}
		panel.Curves = append(panel.Curves, report.Curve{Style: methods[i].Style, Points: points})
	}
	return panel
}

func count(n int) string { return humanize.Comma(int64(n)) }

func delayText(delay int) string {
	if delay == never {
		return "missed"
	}
	return count(delay)
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// tally returns "k of n".
func tally(holds []bool) string {
	held := slices.DeleteFunc(slices.Clone(holds), func(h bool) bool { return !h })
	return fmt.Sprintf("%d of %d", len(held), len(holds))
}
