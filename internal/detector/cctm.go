package detector

import (
	"math"
	"math/bits"
)

// runAllowance is the mean lead of the ranks, beyond the band, that a run must
// keep up.
const runAllowance = 0.01

// wholeReference is what cctm needs beyond the sketch: every score, and the
// confidence band around their distribution function.
type wholeReference struct {
	sorted    []sortKey
	berkJones *berkJonesBand // nil for the DKW band
	width     float64        // the part of ε that is the same at every rank
	scale     float64
	// allowance is the mean lead of the ranks that a run must exceed.
	allowance     float64
	smallestShift float64
}

func (d *Detector) newWholeReference(sorted []sortKey) *wholeReference {
	w := &wholeReference{sorted: sorted, width: d.config.Tolerance}
	var widest, typical float64
	if d.config.Band == BandBerkJones {
		w.berkJones = d.berkJonesBand(len(sorted))
		widest, typical = w.berkJones.widest, w.berkJones.mean
	} else {
		w.width += math.Sqrt((math.Ln2 - ln(d.config.Delta)) / float64(2*len(sorted)))
	}
	w.scale = d.ons.scale(w.width + widest)
	w.allowance = w.width + typical + runAllowance
	w.smallestShift = d.ons.smallestShift(w.width+typical, w.scale)
	return w
}

// midRank counts the reference scores that tie with x as half below it.
func (w *wholeReference) midRank(x float64) float64 {
	below, upTo := rankRange(w.sorted, keyOf(x))
	return float64(below+upTo) / float64(2*len(w.sorted))
}

// rankRange returns the number of keys below key, and up to and including it.
func rankRange(sorted []sortKey, key sortKey) (below, upTo int) {
	below = countKeysBelow(sorted, key)
	if below == len(sorted) || sorted[below] != key {
		return below, below
	}
	return below, below + countKeysBelow(sorted[below:], key+1)
}

// countKeysBelow is a binary search without branches on the data, half of which
// a processor would mispredict. sorted must not be empty.
func countKeysBelow(sorted []sortKey, key sortKey) int {
	base := 0
	for n := len(sorted); n > 1; n -= n / 2 {
		_, less := bits.Sub64(uint64(sorted[base+n/2-1]), uint64(key), 0)
		base += n / 2 & -int(less)
	}
	_, less := bits.Sub64(uint64(sorted[base]), uint64(key), 0)
	return base + int(less)
}

func (d *Detector) stepCCTM(s *State, w *wholeReference, x float64) bool {
	p := w.midRank(x)
	width := w.width
	if w.berkJones != nil {
		width += w.berkJones.width(p, s.ons.eta)
	}
	d.ons.step(&s.ons, p, width, w.scale, s.watched > d.warmup)
	s.followRun(p-0.5, w.allowance)
	return float32(s.ons.exponent+1) >= d.quietONS && s.ons.logWealth() >= d.logThreshold
}

// followRun keeps a two-sided CUSUM of the ranks. It plays no part in the test:
// where it last left zero is cctm's estimate of the onset.
func (s *State) followRun(lead, allowance float64) {
	before := float64(s.runSum)
	sum := before + lead
	excess := max(0, math.Abs(sum)-allowance)
	start := s.runStart
	if before*sum <= 0 {
		start = s.n
	}
	s.runSum, s.runStart = float32(math.Copysign(excess, sum)), start
}
