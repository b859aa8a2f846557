package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"shiftwatch/experiments/baseline"
	"shiftwatch/experiments/report"
)

// validity is the left panel of the paper's Figure 2.
func validity(l *lab) report.Section {
	const horizon, runs = 20_000, 500
	sizes := []int{20, 50, 100, 200, 500, 1000, 2000, 5000}
	c := paperConfig()
	methods := append(products(c), bothScales(invalidStyle, baseline.Fixed, c)...)

	table := report.Table{header(methods, "Reference size")}
	curves := make([]report.Curve, len(methods))
	rates := make([][]float64, len(methods))
	for _, size := range sizes {
		s := scenario{name: fmt.Sprint("validity ", size), size: size, before: standardNormal, limit: horizon, runs: runs}
		row := []string{count(size)}
		for i, o := range l.measure(s, methods) {
			row, rates[i] = append(row, percent(o.alarmed())), append(rates[i], o.alarmed())
			curves[i] = report.Curve{Style: methods[i].Style, Points: append(curves[i].Points, plotter.XY{X: float64(size), Y: o.alarmed()})}
		}
		table = append(table, row)
	}
	curves = append(curves, report.Curve{
		Style:  report.Style{Name: "α", Color: report.Black, Dashed: true},
		Points: plotter.XYs{{X: float64(sizes[0]), Y: c.Alpha}, {X: float64(slices.Max(sizes)), Y: c.Alpha}},
	})

	above := func(method int) (holds []bool) {
		for _, rate := range rates[method] {
			holds = append(holds, rate > c.Alpha)
		}
		return holds
	}
	return report.Section{
		Title: "False alarms against reference size",
		Method: fmt.Sprintf("The share of %d runs that alarm within %s scores with no shift. The invalid CTM bets against a fixed reference as if it were exact. "+
			"The paper gives neither the sizes nor the length of a run.", l.runs(runs), count(horizon)),
		Tables: []report.Table{table},
		Figure: &report.Figure{Name: "false-alarms", Columns: 1, Panels: []report.Panel{
			{XLabel: "reference size", YLabel: "share of runs that alarm", LogTicks: sizes, Curves: curves},
		}},
		Claims: []report.Claim{{
			Text:  "`cctm` keeps false alarms under α at every reference size.",
			Holds: []bool{!slices.Contains(above(atCCTM), true)},
			Evidence: fmt.Sprintf("At most %s of runs alarm, and %s with the portfolio.",
				percent(slices.Max(rates[atCCTM])), percent(slices.Max(rates[atPortfolio]))),
		}, {
			Text:     "The invalid CTM exceeds α even with a large reference.",
			Holds:    append(above(atPlain), above(atDoubled)...),
			Evidence: fmt.Sprintf("It does at %s sizes, and at %s with its bet doubled.", tally(above(atPlain)), tally(above(atDoubled))),
		}},
	}
}
