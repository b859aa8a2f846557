package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"shiftwatch/experiments/report"
	"shiftwatch/experiments/stream"
)

// The paper's ImageNet-C protocol.
const (
	protocolSeeds  = 10
	protocolLength = 37_500
)

var protocolSizes = []int{100, 500, 4000}

// swaps is the input of the ImageNet-C protocol: clean scores, and groups of
// shifted ones, as the paper groups its corruptions.
type swaps struct {
	about  string // Markdown: what the scores are
	caveat string // stands before the evidence for each claim
	clean  []float64
	groups map[string][][]float64
}

// split draws a reference and a stream. Files of one length are taken to score
// the same items row by row, so the reference's items stay out of the stream.
func (l *lab) split(shifted []float64, size, seed int) (reference, scores []float64) {
	clean := l.swaps.clean
	paired := len(shifted) == len(clean)
	reference = stream.Shuffled(clean)(l.rng("protocol", seed)).Take(size)
	if !paired {
		return reference, stream.Shuffled(shifted)(l.rng("protocol stream", seed)).Take(min(len(shifted), protocolLength))
	}
	next := stream.Shuffled(shifted)(l.rng("protocol", seed))
	next.Take(size)
	return reference, next.Take(min(len(shifted)-size, protocolLength))
}

// rejectionTimes runs a group's files under each seed. It returns the outcomes
// twice: as they were, and with a run that never rejects counted at its length.
func (l *lab) rejectionTimes(files [][]float64, size int, m method) (times, capped outcome) {
	for _, shifted := range files {
		for seed := range l.runs(protocolSeeds) {
			reference, scores := l.split(shifted, size, seed)
			time := m.start(reference, l.rng("protocol p-values", seed))(scores) + 1
			if time == 0 {
				time = never
			}
			times, capped = append(times, time), append(capped, min(time, len(scores)))
		}
	}
	return newOutcome(times), newOutcome(capped)
}

// protocol is the paper's ImageNet-C experiment, on whatever scores there are.
func protocol(l *lab) report.Section {
	section := report.Section{Title: "The ImageNet-C protocol", Method: "Not run: it needs the classifiers' confidences, or `--clean` and `--shifted`."}
	if l.swaps == nil {
		return section
	}
	c := paperConfig()
	c.Warmup, c.Clip = 50, 0.05
	methods := lineup(c)
	section.Method = fmt.Sprintf("%s\n\nAs in the paper: a warm-up of %d, C = %v, %d seeds, and shuffled streams of up to %s scores. "+
		"A cell is the median rejection time, warm-up included, and in brackets the number of runs that never rejected, which count at the stream's length. "+
		"A ratio is the standard CTM's median over that of `cctm`, so above 1 `cctm` is faster.",
		l.swaps.about, c.Warmup, c.Clip, l.runs(protocolSeeds), count(protocolLength))
	section.Figure = &report.Figure{Name: "protocol", Columns: len(protocolSizes)}

	table := report.Table{append(header(methods, "Shift", "Reference"), "Ratio", "Ratio, × 2")}
	var large [][]outcome
	growth := report.Claim{Text: "On ImageNet-C, the lead of `cctm` grows with the reference."}
	var trends []string
	for _, group := range slices.Sorted(maps.Keys(l.swaps.groups)) {
		files := l.swaps.groups[group]
		name := fmt.Sprintf("%s (KS %.3f)", group, distance(l.swaps.clean, slices.Concat(files...)))
		var ratios []float64
		var found bool // where neither side finds the shift, a claim about speed has no case
		for _, size := range protocolSizes {
			row := []string{name, count(size)}
			times, capped := make([]outcome, len(methods)), make([]outcome, len(methods))
			for i, m := range methods {
				times[i], capped[i] = l.rejectionTimes(files, size, m)
				row = append(row, rejectionText(times[i], capped[i]))
			}
			ratio := func(rival int) float64 { return float64(capped[rival].median()) / float64(capped[atCCTM].median()) }
			ratios = append(ratios, ratio(atPlain))
			table = append(table, append(row, fmt.Sprintf("%.2f", ratio(atPlain)), fmt.Sprintf("%.2f", ratio(atDoubled))))
			span := min(max(capped[atPlain].quantile(0.9), capped[atCCTM].quantile(0.9))*5/4, protocolLength)
			section.Figure.Panels = append(section.Figure.Panels, powerPanel(fmt.Sprintf("%s, n = %s", group, count(size)), span, methods, times))
			decided := min(times[atCCTM].median(), times[atPlain].median()) != never
			if found = found || decided; decided && size >= 500 {
				large = append(large, capped)
			}
		}
		if !found {
			section.Method += fmt.Sprintf(" Neither `cctm` nor the standard CTM finds %s in most runs, so it does not count towards the claims.", group)
			continue
		}
		first, last := ratios[0], ratios[len(ratios)-1]
		growth.Holds, trends = append(growth.Holds, last > first), append(trends, fmt.Sprintf("from %.2f to %.2f for %s", first, last, group))
	}
	section.Tables = []report.Table{table}
	if trends != nil {
		growth.Evidence = "The ratio goes " + strings.Join(trends, ", and ") + "."
	}
	section.Claims = []report.Claim{fasterThanStandard("On ImageNet-C, `cctm` is faster once the reference holds 500 scores.", large), growth}
	for i := range section.Claims {
		section.Claims[i].Evidence = l.swaps.caveat + section.Claims[i].Evidence
	}
	return section
}

func rejectionText(times, capped outcome) string {
	if first := slices.Index(times, never); first >= 0 {
		return fmt.Sprintf("%s [%d]", count(capped.median()), len(times)-first)
	}
	return count(capped.median())
}

// distance returns the Kolmogorov–Smirnov distance of two samples.
func distance(a, b []float64) float64 {
	return stat.KolmogorovSmirnov(slices.Sorted(slices.Values(a)), nil, slices.Sorted(slices.Values(b)), nil)
}
