package baseline

import "math"

// PairwiseWarmup is the number of scores from which Pairwise first estimates
// its model. With fewer, a variance near 0 can lose all the wealth on one bet.
const PairwiseWarmup = 10

// Pairwise is Saha and Ramdas's test of exchangeability against a Gaussian
// AR(1) process (arXiv:2310.14293). Shown each pair of scores without its
// order, it bets on the order. It uses no reference. The zero value is ready.
type Pairwise struct {
	seen      int
	last      float64 // the score before the open pair
	first     float64 // of the open pair
	logWealth float64

	// Sums over the steps from x to y before the open pair.
	xx, xy, yy, steps float64
}

// Step takes one score and returns the logarithm of the wealth, which moves on
// every second score.
func (p *Pairwise) Step(x float64) float64 {
	if p.seen++; p.seen%2 == 1 {
		p.first = x
		return p.logWealth
	}
	if p.seen > PairwiseWarmup {
		p.logWealth += p.logFactor(p.first, x)
	}
	if p.seen > 2 {
		p.learn(p.last, p.first)
	}
	p.learn(p.first, x)
	p.last = x
	return p.logWealth
}

func (p *Pairwise) learn(x, y float64) {
	p.xx, p.xy, p.yy, p.steps = p.xx+x*x, p.xy+x*y, p.yy+y*y, p.steps+1
}

// logFactor is the logarithm of twice the fitted model's probability that y
// came before z. The two orders' factors average 1, so the bet is fair.
func (p *Pairwise) logFactor(y, z float64) float64 {
	slope := p.xy / p.xx
	variance := (p.yy - slope*p.xy) / p.steps
	if !(variance > 0) {
		return 0
	}
	misfit := func(y, z float64) float64 {
		first, second := y-slope*p.last, z-slope*y
		return (first*first + second*second) / (2 * variance)
	}
	excess := misfit(y, z) - misfit(z, y)
	return math.Ln2 - max(excess, 0) - math.Log1p(math.Exp(-math.Abs(excess)))
}
