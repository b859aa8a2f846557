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
type recoveryRule struct{ limit, gain lanes }

func newRecoveryRule(factors *[betCount]perBin) (rule recoveryRule) {
	for i := range factors {
		mean := factors[i].mean(&nullMasses, identity)
		variance := factors[i].mean(&nullMasses, func(q float64) float64 { return (q - mean) * (q - mean) })
		sd := math.Sqrt(variance)
		// A bet grows once its mean factor passes about 1 + variance/2. A limit
		// partway there lets an unlucky reference recover too. The floor keeps
		// noise from swamping the credit when the reference is very large.
		limit := max(1+min(0.15*variance, 0.05*sd), mean+float64(0.06*sd)+1e-4)
		rule.limit[i], rule.gain[i] = float32(limit), float32(1/(limit-mean))
	}
	return rule
}

// Hold ends the test, normally after an alarm, and starts looking for recovery.
func (d *Detector) Hold(s *State, _ *Reference) { s.runs = runs{} }

// StepHeld takes one score of a held stream and reports whether the stream has
// returned to its reference. The caller then arms it again.
func (d *Detector) StepHeld(s *State, r *Reference, x float64) (recovered bool) {
	s.n++
	var mixed lanes
	factors, _ := r.factors(x, &mixed)
	rule, credit := &r.table.recovery, &s.runs.wealth
	least := float32(maxCredit)
	for i, q := range factors {
		credit[i] = min(credit[i]+float32((rule.limit[i]-q)*rule.gain[i]), maxCredit)
		least = min(least, credit[i])
	}
	if least < restartCredit {
		*credit = lanes{}
	}
	return least >= recoveredCredit
}
