// Package baseline holds the tests that the paper compares its method with.
// They serve the experiments only.
package baseline

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// Ranker turns scores into randomised conformal p-values.
type Ranker struct {
	sorted []float64
	grows  bool
	rng    *rand.Rand
}

// Growing returns the standard CTM's Ranker, whose reference takes in every
// score. Its p-values are independent and uniform on exchangeable scores.
func Growing(reference []float64, rng *rand.Rand) *Ranker {
	r := Fixed(reference, rng)
	r.grows = true
	return r
}

// Fixed returns the invalid CTM's Ranker. Its p-values are uniform on average
// over references, but all share the error of the one that was drawn.
func Fixed(reference []float64, rng *rand.Rand) *Ranker {
	return &Ranker{sorted: slices.Sorted(slices.Values(reference)), rng: rng}
}

// P returns the share of the reference and x that lies below x, with ties, x's
// own included, broken at random.
func (r *Ranker) P(x float64) float64 {
	below := sort.SearchFloat64s(r.sorted, x)
	upTo := below
	if below < len(r.sorted) && r.sorted[below] == x {
		upTo = sort.SearchFloat64s(r.sorted, math.Nextafter(x, math.Inf(1)))
	}
	p := (float64(below) + r.rng.Float64()*float64(upTo-below+1)) / float64(len(r.sorted)+1)
	if r.grows {
		r.sorted = slices.Insert(r.sorted, upTo, x)
	}
	return p
}

// Betting holds the settings of a CTM's bettor.
type Betting struct {
	// Scale is s in the factor 1 + s·η·(p − ½), |η| ≤ ½. The paper leaves it
	// open: its formula has 1, and its own method comes to nearly 2.
	Scale float64
	// Clip is the size of η below which nothing is staked.
	Clip float64
	// Warmup is the number of first scores that only train η.
	Warmup int
}

// CTM is a conformal test martingale that bets on the mean of a Ranker's
// p-values and learns its stake by the online Newton step.
type CTM struct {
	ranker  *Ranker
	betting Betting

	seen                      int
	eta, curvature, logWealth float64
}

// NewCTM returns a CTM with a wealth of 1.
func NewCTM(ranker *Ranker, betting Betting) *CTM {
	return &CTM{ranker: ranker, betting: betting, curvature: 1}
}

// Step bets on one score and returns the logarithm of the wealth.
func (c *CTM) Step(x float64) float64 {
	lead := c.betting.Scale * (c.ranker.P(x) - 0.5)
	factor := 1 + c.eta*lead
	if c.seen++; c.seen > c.betting.Warmup && math.Abs(c.eta) >= c.betting.Clip {
		c.logWealth += math.Log(factor)
	}
	gradient := lead / factor
	c.curvature += gradient * gradient
	c.eta = max(-0.5, min(c.eta+4*gradient/c.curvature, 0.5))
	return c.logWealth
}
