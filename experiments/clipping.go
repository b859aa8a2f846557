package main

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"shiftwatch/experiments/report"
	"shiftwatch/experiments/stream"
)

// clipping is the paper's ablation of C.
func clipping(l *lab) report.Section {
	clips := []float64{0, 0.05, 0.1, 0.2}
	const chosen = 2
	section := report.Section{
		Title: "Clipping",
		Method: fmt.Sprintf("Mean delay over %s runs, on the same streams at each C; medians are too coarse to tell these apart. "+
			"In the portfolio, C touches only the ONS bettor's share.", count(l.runs(powerRuns))),
		Figure: &report.Figure{Name: "clipping", Columns: 2},
	}
	helps := report.Claim{Text: "Clipping at C = 0.1 is faster than none, for `cctm` and the standard CTM."}
	best := report.Claim{Text: "C = 0.1 is the fastest for `cctm`, for immediate and delayed shifts."}
	var helped, fastest []string

	for _, r := range []race{
		normalRace("+1 sd at once", 0, stream.Normal(1, 1), 0),
		normalRace("+2 sd after 200", 200, stream.Normal(2, 1), 0),
	} {
		methods := lineup(paperConfig())
		table := report.Table{header(methods, r.name)}
		panel := report.Panel{Title: r.name, XLabel: "C", YLabel: "mean delay", Curves: make([]report.Curve, len(methods))}
		delays := make([][]float64, len(methods))
		for _, clip := range clips {
			c := paperConfig()
			c.Clip = clip
			row := []string{"C = " + decimal(clip)}
			for i, o := range l.measure(r.scenario, lineup(c)) {
				mean := o.mean(r.limit)
				row, delays[i] = append(row, fmt.Sprintf("%.1f", mean)), append(delays[i], mean)
				panel.Curves[i] = report.Curve{Style: methods[i].Style, Points: append(panel.Curves[i].Points, plotter.XY{X: clip, Y: mean})}
			}
			table = append(table, row)
		}
		section.Tables, section.Figure.Panels = append(section.Tables, table), append(section.Figure.Panels, panel)

		var holds []bool
		for _, at := range []int{atCCTM, atPlain, atDoubled} {
			holds = append(holds, delays[at][chosen] < delays[at][0])
		}
		helps.Holds, helped = append(helps.Holds, holds...), append(helped, fmt.Sprintf("%s methods at %s", tally(holds), r.name))
		winner := slices.Index(delays[atCCTM], slices.Min(delays[atCCTM]))
		best.Holds = append(best.Holds, winner == chosen)
		fastest = append(fastest, fmt.Sprintf("%s at %s (%.1f scores against %.1f)", decimal(clips[winner]), r.name, delays[atCCTM][winner], delays[atCCTM][chosen]))
	}
	helps.Evidence = "It is for " + strings.Join(helped, ", and for ") + "."
	best.Evidence = "The fastest C is " + strings.Join(fastest, ", and ") + "."
	section.Claims = []report.Claim{helps, best}
	return section
}
