// Package detector tests one stream of scores against a fixed reference by
// betting on their ranks. It alarms when the wealth reaches 1/α, which for a
// 1−δ share of references an unshifted stream does with probability at most α.
// docs/method.md has the construction and the proof.
//
// A Detector holds the settings and shared tables, a Reference what the stream
// is compared with, and a State the evidence so far. Scores must be finite.
//
// Results have the same bits on every processor, so that any instance can take
// over a stream. The package therefore has its own logarithm and exponential,
// and converts every product that feeds a sum, as in float64(a*b) + c, which
// forbids the compiler to fuse the two.
package detector

import (
	"fmt"
	"hash/fnv"
	"math"
	"sync"
	"sync/atomic"
)

// designVersion enters the fingerprint. Raise it with any change that gives a
// stored State another meaning: bins, bets, shares, spending or recovery.
const designVersion = 1

// Detector runs one method at fixed settings. It is safe for concurrent use.
type Detector struct {
	config Config
	cctm   bool
	warmup uint64
	ons    onsRule

	logThreshold float64 // ln(1/α)
	weakAbove    float64
	// While the fixed bets hold less than quietBets and the ONS bettor's binary
	// exponent is below quietONS, the wealth is surely under the threshold.
	quietBets, quietONS float32

	// Tables are built on first use. The grid bounds their number.
	tables   [sizeClasses][dependenceClasses]atomic.Pointer[betTable]
	bands    [gridLength]atomic.Pointer[berkJonesBand]
	building sync.Mutex
}

// buildOnce returns the table in slot. The lock keeps partitions that start
// together from building it once each.
func buildOnce[T any](slot *atomic.Pointer[T], building *sync.Mutex, build func() *T) *T {
	if table := slot.Load(); table != nil {
		return table
	}
	building.Lock()
	defer building.Unlock()
	if slot.Load() == nil {
		slot.Store(build())
	}
	return slot.Load()
}

// New returns a Detector, or an error that lists every invalid setting.
func New(c Config) (*Detector, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	d := &Detector{
		config:       c,
		cctm:         c.Method == MethodCCTM,
		warmup:       uint64(c.Warmup),
		ons:          onsRule{clip: c.Clip, smoothingSquared: c.Smoothing * c.Smoothing},
		logThreshold: -ln(c.Alpha),
		weakAbove:    WeakShift + shiftAtDistance(c.Tolerance),
	}
	d.quietBets = float32(0.49/c.Alpha - 1)
	d.quietONS = float32(ln(0.49/c.Alpha/onsShare) / math.Ln2)
	if d.cctm {
		d.quietONS = float32(d.logThreshold/math.Ln2) - 1
	}
	return d, nil
}

// Config returns the settings.
func (d *Detector) Config() Config { return d.config }

// Fingerprint identifies all that a State depends on besides its reference. A
// State made under another fingerprint must be armed again.
func (d *Detector) Fingerprint() uint64 {
	c := d.config
	var own any = c.Dependence + 0 // adding 0 turns −0 into 0
	if d.cctm {
		own = c.Band
	}
	h := fnv.New64a()
	fmt.Fprintln(h, designVersion, c.Method, c.Alpha, c.Delta, c.Clip+0, c.Smoothing, c.Warmup, c.Tolerance+0, own)
	return h.Sum64()
}

// Arm starts the test afresh, with a wealth of 1.
func (d *Detector) Arm(s *State, r *Reference) {
	*s = State{ons: newBettor(), temper: float32(1 / r.table.dependence), pace: 1}
}

// Step bets on one score and reports whether the wealth has reached 1/α. The
// reference must come from this Detector.
func (d *Detector) Step(s *State, r *Reference, x float64) (alarm bool) {
	s.n++
	s.watched++
	if d.cctm {
		return d.stepCCTM(s, r.whole, x)
	}
	return d.stepPortfolio(s, r, x)
}

// Peek returns the rank of x and the unclipped η that Step would bet on it. The
// portfolio's rank is binned.
func (d *Detector) Peek(s *State, r *Reference, x float64) (p, eta float64) {
	if d.cctm {
		return r.whole.midRank(x), s.ons.eta
	}
	var mixed lanes
	_, p = r.factors(x, &mixed)
	return p, s.ons.eta
}

// LogWealth returns the natural logarithm of the wealth, which is always
// finite. While the stream is held, it is the value at the alarm.
func (d *Detector) LogWealth(s *State) float64 {
	if d.cctm {
		return s.ons.logWealth()
	}
	if s.watched <= d.warmup {
		return 0
	}
	fixed := ln(d.fixedWealth(s))
	ons := s.onsLogWealth()
	return max(fixed, ons) + ln(1+exp(-math.Abs(fixed-ons)))
}

// RoughLogWealth is LogWealth to within 0.1, or to float32 precision if that is
// coarser, at a fraction of the cost.
func (d *Detector) RoughLogWealth(s *State) float32 {
	ons := float64((float64(s.ons.exponent) + roughLog2(s.ons.mantissa)) * float64(s.temper))
	switch {
	case d.cctm:
		return float32(ons * math.Ln2)
	case s.watched <= d.warmup:
		return 0
	case ons > 1000:
		return float32(float64(ons*math.Ln2) + logONSShare)
	}
	wealth := d.fixedWealth(s)
	if ons > -1000 {
		wealth += float64(onsShare * roughExp2(ons))
	}
	return float32(roughLog2(wealth) * math.Ln2)
}
