package detector

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"unsafe"
)

// MinReferenceSize is the fewest scores that make a reference. Fewer could not
// show even a total change.
const MinReferenceSize = 10

// Reference is what a stream is compared with. It never changes, so any number
// of streams may share it.
type Reference struct {
	table *betTable
	sketch
	size         uint32
	whole        *wholeReference // nil for the portfolio
	mean, median float64
	// measured is the grid class of the estimated dependence, which is kept even
	// when the settings overrule it.
	measured uint8
}

// HotReferenceBytes is how much of the start of a Reference a portfolio step
// reads for a score with no tie, for callers that prefetch.
const HotReferenceBytes = unsafe.Offsetof(Reference{}.sketch) + unsafe.Offsetof(sketch{}.ties)

// Quantile is the score below which a share P of a reference lies.
type Quantile struct {
	P     float64 `json:"p"`
	Score float64 `json:"score"`
}

// workspace is the scratch memory of Prepare.
type workspace struct {
	keys, spare []sortKey
	ranks, sums []float64
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// sorted returns the scores in order, valid until the next call.
func (w *workspace) sorted(scores []float64) []sortKey {
	w.keys, w.spare = resized(w.keys, len(scores)), resized(w.spare, len(scores))
	for i, x := range scores {
		w.keys[i] = keyOf(x)
	}
	sortKeys(w.keys, w.spare)
	return w.keys
}

// Prepare makes a reference from scores in their order of arrival. It neither
// keeps nor changes them.
func (d *Detector) Prepare(scores []float64) (*Reference, error) {
	n := len(scores)
	if n < MinReferenceSize {
		return nil, fmt.Errorf("a reference needs at least %d scores, and this one has %d", MinReferenceSize, n)
	}
	if n > math.MaxInt32 {
		return nil, fmt.Errorf("a reference holds at most %d scores, and this one has %d", math.MaxInt32, n)
	}
	if i := slices.IndexFunc(scores, func(x float64) bool { return !finite(x) }); i >= 0 {
		return nil, fmt.Errorf("score %d of the reference is %v, not a finite number", i+1, scores[i])
	}
	w := new(workspace)
	if n <= maxSketchSize { // larger scratch is not worth keeping
		w = workspaces.Get().(*workspace)
		defer workspaces.Put(w)
	}
	sorted := w.sorted(scores)
	r := &Reference{size: uint32(n)}
	r.mean, r.median = centres(sorted)
	if d.cctm {
		r.whole = d.newWholeReference(slices.Clone(sorted))
	}
	if n > maxSketchSize {
		sorted = w.sorted(subsample(scores))
	}
	r.sketch = newSketch(sorted)
	r.measured = uint8(classAbove(min(w.dependence(scores, &r.sketch), MaxDependence)))
	r.table = d.tableFor(r)
	return r, nil
}

// centres returns the mean and the median, without overflow.
func centres(sorted []sortKey) (mean, median float64) {
	n := len(sorted)
	lower, upper := sorted[(n-1)/2].score(), sorted[n/2].score()
	median = max(lower, min(float64(lower/2)+float64(upper/2), upper))
	const shrink = 0x1p-32
	lowest, highest := sorted[0].score(), sorted[n-1].score()
	scale := 1.0
	if max(-lowest, highest) > math.MaxFloat64*shrink {
		scale = shrink
	}
	for _, k := range sorted {
		mean += float64(k.score() * scale)
	}
	return max(lowest, min(mean/float64(n)/scale, highest)), median
}

// subsample picks maxSketchSize scores at positions that depend on their number
// alone, so they are still a fair sample. A stride could lock on to a cycle.
func subsample(scores []float64) []float64 {
	picked := make([]float64, 0, maxSketchSize)
	positions := rand.NewPCG(1, 1)
	for i, x := range scores {
		if positions.Uint64()%uint64(len(scores)-i) < uint64(maxSketchSize-len(picked)) {
			picked = append(picked, x)
		}
	}
	return picked
}

// Size returns the number of scores.
func (r *Reference) Size() int { return int(r.size) }

func (r *Reference) sketchSize() int { return min(r.Size(), maxSketchSize) }

// Median returns the median score.
func (r *Reference) Median() float64 { return r.median }

// Mean returns the mean score.
func (r *Reference) Mean() float64 { return r.mean }

// Dependence returns the scores per independent score that the test allows for.
// It is 1 for cctm.
func (r *Reference) Dependence() float64 { return r.table.dependence }

// Quantiles returns 19 quantiles in rising order, closer together in the tails.
func (r *Reference) Quantiles() []Quantile {
	quantiles := make([]Quantile, edgeCount)
	for b := range quantiles {
		quantiles[b] = Quantile{P: float64(binEnds[b]) / 1000, Score: r.edges[b]}
	}
	return quantiles
}
