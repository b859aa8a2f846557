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
	restartCredit = -200
	// maxCredit keeps a bet from living on old credit.
	maxCredit = 1700
)

// recoveryRule turns a bet's factor q into the credit (limit − q)·gain.
type recoveryRule struct {
	limit, gain lanes
	// slowest is the least pace of a held stream. Only a large reference detects
	// shifts too faint to tell from a recovery at full pace.
	slowest float32
}

// newRecoveryRule takes the plain factors, and the normal shift beyond which the
// ONS bettor has an edge.
func newRecoveryRule(factors *[betCount]perBin, onsEdge float64) (rule recoveryRule) {
	for i, b := range bets {
		q := &factors[i]
		mean := q.mean(&nullMasses, identity)
		variance := q.mean(&nullMasses, func(q float64) float64 { return (q - mean) * (q - mean) })
		sd := math.Sqrt(variance)
		// A bet grows once its mean factor passes about 1 + variance/2. A limit
		// partway there lets an unlucky reference recover too.
		limit := 1 + min(0.15*variance, 0.05*sd)
		if b.size == finestShift {
			// These two also stand in for the ONS bettor.
			shift := onsEdge + 0.02
			if b.kind == kindDown {
				shift = -shift
			}
			masses := shiftedMasses(shift)
			limit = min(limit, q.mean(&masses, identity))
		}
		// The floor keeps noise from swamping the credit.
		limit = max(limit, mean+float64(0.06*sd)+1e-4)
		rule.limit[i], rule.gain[i] = float32(limit), float32(1/(limit-mean))
	}
	rule.slowest = float32(max(0.125, min(64*onsEdge*onsEdge, 1)))
	return rule
}

// Hold ends the test, normally after an alarm, and starts looking for recovery.
func (d *Detector) Hold(s *State, r *Reference) {
	if !d.cctm {
		// A shift that took long to find is faint, and takes as long to rule out.
		_, age := s.leader()
		s.pace = max(r.table.recovery.slowest, min(recoveredCredit/(2*float32(age)), 1))
	}
	s.runs = runs{}
}

// StepHeld takes one score of a held stream and reports whether the stream has
// returned to its reference. The caller then arms it again.
func (d *Detector) StepHeld(s *State, r *Reference, x float64) (recovered bool) {
	s.n++
	var mixed lanes
	factors, _ := r.factors(x, &mixed)
	least := addCredit(&s.runs.wealth, factors, &r.table.recovery, s.pace)
	if least < restartCredit {
		s.runs.wealth = lanes{}
	}
	return least >= recoveredCredit
}
