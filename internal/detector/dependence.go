package detector

import (
	"math"
	"slices"
)

const (
	// significance is the normal score that evidence of dependence must reach at
	// some window. About 1 independent reference in 200 does.
	significance = 3.2
	// caution is the number of standard errors by which a longer window, being
	// noisier, is marked down when one is chosen.
	caution = 1.0
	// windowBias makes up for the correlation that lies beyond the window.
	windowBias = 1.2
)

// dependence estimates the integrated autocorrelation time of the scores, from
// their binned ranks and from those ranks' distance to ½. It is 1 unless the
// evidence is significant, and for sorted scores, whose order tells nothing.
func (w *workspace) dependence(scores []float64, k *sketch) float64 {
	if isSorted(scores) {
		return 1
	}
	var tiedRanks [edgeCount]float64
	var shares [binCount]float32
	for b := range edgeCount {
		if b == 0 || k.edges[b] != k.edges[b-1] {
			_, tiedRanks[b] = k.spread(b, min(len(scores), maxSketchSize), &shares)
		}
	}
	level, swing := resized(w.sums[0], len(scores)+1), resized(w.sums[1], len(scores)+1)
	w.sums = [2][]float64{level, swing}
	for i, x := range scores {
		bin := countEdgesBelow(&k.edges, x)
		rank := binRanks[bin]
		if k.onEdge(bin, x) {
			rank = tiedRanks[bin]
		}
		level[i+1], swing[i+1] = rank, math.Abs(rank-0.5)
	}
	return max(autocorrelationTime(level), autocorrelationTime(swing))
}

// isSorted reports whether the scores never fall or never rise.
func isSorted(scores []float64) bool {
	return slices.IsSorted(scores) || slices.IsSortedFunc(scores, func(a, b float64) int {
		if a < b {
			return 1
		}
		return -1
	})
}

// autocorrelationTime compares the variance of sums over windows of 2, 4, 8, …
// values with what independent values would give. The series is sums[1:], which
// it overwrites with running sums.
func autocorrelationTime(sums []float64) float64 {
	n := len(sums) - 1
	mean, variance := 0.0, 0.0
	for _, v := range sums[1:] {
		mean += v
	}
	mean /= float64(n)
	sums[0] = 0
	running := 0.0
	for i := 1; i <= n; i++ {
		centred := sums[i] - mean
		variance += float64(centred * centred)
		running += centred
		sums[i] = running
	}
	if variance /= float64(n - 1); variance < 1e-15 {
		return 1
	}
	estimate, surest, significant := 1.0, 0.0, false
	for window := 2; window <= n/4; window *= 2 {
		squares, count := 0.0, 0
		for i, stride := window, max(1, window/4); i <= n; i += stride {
			sum := sums[i] - sums[i-window]
			squares += float64(sum * sum)
			count++
		}
		b, share := float64(window), float64(window)/float64(n)
		ratio := squares / (float64(count) * b * (1 - share) * variance)
		// The ratio's standard error under independence (Lo and MacKinlay). Its
		// cube root is close to normal.
		spread := math.Sqrt(2 * float64(2*window-1) * (b - 1) / (3 * b * float64(n)))
		limit := 1 + significance*spread/3
		significant = significant || ratio > limit*limit*limit
		if sure := ratio / (1 + float64(caution*spread)); sure > surest {
			estimate, surest = ratio, sure
		}
	}
	if !significant {
		return 1
	}
	return max(1, windowBias*estimate)
}
