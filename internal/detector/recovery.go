package detector

import "math"

// A held stream has recovered when a stretch of scores shows, for every bet at
// once, that its mean factor is too low to alarm again. Each bet collects
// credit, 1 a score on average if the stream is just like the reference, and
// loses it if the bet gains. So the rule is about the bets and not about the
// shift that alarmed, and a shift that turns into another stays held.
const (
	// recoveredCredit is what every bet must hold.
	recoveredCredit = 1600
	// One bet below restartCredit starts the stretch again for all, so the
	// length of the shift does not delay recovery.
	restartCredit = -350
	// maxCredit keeps a bet from living on old credit.
	maxCredit = 1700
)

// recoveryRule turns a bet's factor q into the credit (limit − q)·gain.
type recoveryRule struct{ limit, gain lanes }

// recoveryRules holds a rule for shifts that were found quickly, and a slower
// and stricter one for those that were not.
type recoveryRules struct {
	clear, faint recoveryRule
	// slowest is the least pace. Only a large reference or dependent scores let
	// a shift alarm that is too faint to tell from a recovery at full pace.
	slowest float32
}

// newRecoveryRules takes the plain factors, and the normal shift beyond which
// the ONS bettor has an edge.
func newRecoveryRules(factors *[betCount]perBin, onsEdge, dependence float64) (rules recoveryRules) {
	for i, b := range bets {
		q := &factors[i]
		mean := q.mean(&nullMasses, identity)
		variance := q.mean(&nullMasses, func(q float64) float64 { return (q - mean) * (q - mean) })
		sd := math.Sqrt(variance)
		// A bet grows once its mean factor passes about 1 + variance/2. A limit
		// partway there lets an unlucky reference recover too.
		limit := 1 + min(0.15*variance, 0.05*sd)
		if b.size == finestShift {
			// These two also stand in for the ONS bettor. They match it less well, and
			// so stay further inside its edge, the smaller the reference is.
			shift := float64(0.88*onsEdge) + 0.033
			if b.kind == kindDown {
				shift = -shift
			}
			masses := shiftedMasses(shift)
			limit = min(limit, q.mean(&masses, identity))
		}
		// A large reference leaves so little room that noise would swamp the credit.
		set := func(rule *recoveryRule, leastRoom float64) {
			room := max(limit-mean, float64(leastRoom*sd)+1e-4)
			rule.limit[i], rule.gain[i] = float32(mean+room), float32(1/room)
		}
		set(&rules.clear, 0.1)
		set(&rules.faint, 0.05)
	}
	rules.slowest = float32(max(0.125, min(64*onsEdge*onsEdge, 1/math.Sqrt(dependence))))
	return rules
}

// Hold ends the test, normally after an alarm, and starts looking for recovery.
func (d *Detector) Hold(s *State, r *Reference) {
	// A shift that takes long to find is faint, and takes as long to rule out.
	var scoresToFind float64
	if d.cctm {
		// cctm's own delay tells little, as it grows with the quiet time before. Use
		// what the portfolio would take at the run's mean lead.
		lead := math.Abs(float64(s.runSum))/float64(s.n-s.runStart+1) + runAllowance
		scoresToFind = 2.5 / (lead * lead)
	} else {
		_, age := s.leader()
		scoresToFind = float64(age)
	}
	if s.watched > 0 {
		s.pace = max(r.table.recovery.slowest, min(float32(recoveredCredit/(2*scoresToFind)), 1))
	}
	s.runs = runs{}
}

// StepHeld takes one score of a held stream and reports whether the stream has
// returned to its reference. The caller then arms it again.
func (d *Detector) StepHeld(s *State, r *Reference, x float64) (recovered bool) {
	s.n++
	var mixed lanes
	factors, _ := r.factors(x, &mixed)
	rule := &r.table.recovery.clear
	if s.pace < 1 {
		rule = &r.table.recovery.faint
	}
	least := addCredit(&s.runs.wealth, factors, rule, s.pace)
	if least < restartCredit {
		s.runs.wealth = lanes{}
	}
	return least >= recoveredCredit
}
