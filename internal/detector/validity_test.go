package detector

import (
	"math"
	"slices"
	"testing"
)

// law is a known distribution: some atoms, and the rest uniform on (0, 1). The
// test sees only ranks, so that stands for every continuous distribution.
type law struct {
	name   string
	atoms  []atom
	smooth float64 // the uniform part's mass
}

type atom struct{ at, mass float64 }

var laws = []law{
	{"continuous", nil, 1},
	{"constant", []atom{{0.5, 1}}, 0},
	{"5% errors", []atom{{0, 0.95}, {1, 0.05}}, 0},
	{"five values", []atom{{0.1, 0.1}, {0.2, 0.3}, {0.3, 0.35}, {0.4, 0.24}, {0.5, 0.01}}, 0},
	{"saturating", []atom{{0.25, 0.05}, {1, 0.4}}, 0.55},
}

func (l law) draw(seed, n int) []float64 {
	rng := seeded(seed)
	return stream(func() float64 {
		u := rng.Float64()
		for _, a := range l.atoms {
			if u -= a.mass; u < 0 {
				return a.at
			}
		}
		return rng.Float64()
	}).take(n)
}

// cells turns the law into atoms, one for each stretch between cuts. A function
// that is constant between cuts has the same mean under both.
func (l law) cells(cuts []float64) []atom {
	cells := slices.Clone(l.atoms)
	if l.smooth > 0 {
		start := 0.0
		for _, end := range append(slices.Clone(cuts), 1) {
			if end > start {
				cells = append(cells, atom{(start + end) / 2, (end - start) * l.smooth})
				start = end
			}
		}
	}
	return cells
}

// oneStep returns the factor by which Step multiplies each fixed bet on x, and
// the ONS bettor's factor with η at each of its limits.
func oneStep(w *watcher, x float64) (factors []float64) {
	for _, eta := range []float64{-maxEta, maxEta} {
		w.d.Arm(&w.s, w.r)
		w.s.ons.eta = eta
		w.step(x)
		factors = append(factors, math.Ldexp(w.s.ons.mantissa, int(w.s.ons.exponent)))
	}
	if !w.d.cctm {
		for i, wealth := range w.s.runs.wealth {
			factors = append(factors, float64(wealth)/float64(betShares[i]*stake(1)))
		}
	}
	return factors
}

// unfair reports whether any bet's exact expected factor is above 1.
func unfair(w *watcher, cells []atom) bool {
	means := make([]float64, betCount+2)
	for _, cell := range cells {
		for i, factor := range oneStep(w, cell.at) {
			means[i] += cell.mass * factor
		}
	}
	return slices.Max(means) > 1+1e-12
}

// unfairShare returns the share of drawn references that leave some bet with an
// edge. sabotage, if not nil, changes each reference first.
func unfairShare(t *testing.T, d *Detector, l law, n, draws int, sabotage func(*Reference)) float64 {
	count := 0
	for seed := range draws {
		scores := l.draw(seed, n)
		w := watch(t, d, scores)
		if sabotage != nil {
			sabotage(w.r)
		}
		cuts := w.r.edges[:edgeCount]
		if d.cctm {
			cuts = slices.Sorted(slices.Values(scores))
		}
		if unfair(w, l.cells(cuts)) {
			count++
		}
	}
	return float64(count) / float64(draws)
}

func TestFewReferencesLeaveABetAnEdge(t *testing.T) {
	for _, method := range []func(*Config){independent, useCCTM, useBerkJones} {
		for _, delta := range []float64{0.01, 0.1, 0.5} {
			d := mustNew(t, Defaults(), method, func(c *Config) { c.Delta = delta })
			for _, l := range laws {
				for _, n := range []int{10, 37, 249, 1000} {
					draws := 200 * *effort
					if d.cctm && n == 1000 {
						draws /= 2
					}
					if share := unfairShare(t, d, l, n, draws, nil); share > delta {
						t.Errorf("%s/%s, %s, n = %d: %v of references are unfair, above δ = %v", d.config.Method, d.config.Band, l.name, n, share, delta)
					}
				}
			}
		}
	}
}

func TestTemperedAndSubsampledBetsStayFair(t *testing.T) {
	for _, l := range laws {
		d := mustNew(t, Defaults(), paperLevels, func(c *Config) { c.Dependence = 1.1 })
		if share := unfairShare(t, d, l, 1000, 100, nil); share > 0.1 {
			t.Errorf("%s: %v of tempered references are unfair", l.name, share)
		}
		if share := unfairShare(t, mustNew(t, Defaults()), l, 100_000, 3, nil); share > 0 {
			t.Errorf("%s: %v of subsampled references are unfair", l.name, share)
		}
	}
}

// The same check must fail when any one correction is taken out.
func TestValidityCheckCatchesMissingCorrections(t *testing.T) {
	withTable := func(change func(*betTable)) func(*Reference) {
		return func(r *Reference) {
			table := *r.table
			change(&table)
			r.table = &table
		}
	}
	// fairOnReference scales each bet to a mean of 1 on the reference itself.
	fairOnReference := withTable(func(table *betTable) {
		for i := range betCount {
			mean := float32(0)
			for b, mass := range nullMasses {
				mean += float32(mass) * table.plain[b][i]
			}
			for b := range binCount {
				table.plain[b][i] /= mean
				table.factors[b][i] /= mean
			}
		}
	})
	// ignoreTies puts a tied score in the lowest bin that it could fall in.
	ignoreTies := func(r *Reference) {
		for b := range r.ties {
			r.ties[b].last = r.ties[b].first
		}
	}
	for _, c := range []struct {
		name     string
		method   func(*Config)
		law      law
		sabotage func(*Reference)
	}{
		{"fixed bets' bound", independent, laws[0], fairOnReference},
		{"fixed bets' bound, with ties", independent, laws[3], fairOnReference},
		{"ONS band", independent, laws[0], withTable(func(table *betTable) { table.band = 0 })},
		{"mean over ties", independent, laws[4], ignoreTies},
		{"DKW band", useCCTM, laws[0], func(r *Reference) { r.whole.width = 0 }},
		{"Berk–Jones band", useBerkJones, laws[0], func(r *Reference) { r.whole.berkJones = nil }},
	} {
		if share := unfairShare(t, mustNew(t, Defaults(), paperLevels, c.method), c.law, 1000, 50, c.sabotage); share < 0.5 {
			t.Errorf("without the %s, only %v of references are unfair", c.name, share)
		}
	}
}

// Drawn references cannot show a slightly wrong bound, since Chernoff's bound
// has slack. So recompute it from each size's true gap counts.
func TestSharedTablesHoldForEverySize(t *testing.T) {
	d := mustNew(t, Defaults(), independent)
	for n := MinReferenceSize; n <= maxSketchSize; n += 1 + n/25 {
		table := d.tableFor(&Reference{size: uint32(n)})
		chance := func(excess func(bin int) float64) float64 {
			peak := 0.0
			for b := range binCount {
				peak = max(peak, excess(b))
			}
			if peak == 0 {
				return 0
			}
			least := 0.0
			for odds := -6.0; odds < 12; odds += 0.04 {
				lambda, logBound, below := 1/(1+math.Exp(-odds))/peak, 0.0, 0
				for b := range binCount {
					logBound -= float64(gapsUpTo(b, n)-below) * math.Log1p(-lambda*excess(b))
					below = gapsUpTo(b, n)
				}
				least = min(least, logBound)
			}
			return math.Exp(least)
		}
		total := chance(func(b int) float64 { return binRanks[b] - 0.5 - table.band }) +
			chance(func(b int) float64 { return 0.5 - binRanks[b] - table.band })
		for i := range betCount {
			total += chance(func(b int) float64 { return float64(table.factors[b][i]) - 1 })
		}
		if total > d.config.Delta {
			t.Errorf("n = %d: the bets' risks add up to %v, above δ", n, total)
		}
	}
}

// Each distribution moves a tenth of the uniform's mass as far as a KS distance
// of 0.1 allows.
func TestToleranceCoversItsWholeBall(t *testing.T) {
	const tolerance = 0.1
	cdfs := map[string]func(u float64) float64{
		"up":       func(u float64) float64 { return max(0, u-tolerance) },
		"down":     func(u float64) float64 { return min(1, u+tolerance) },
		"wider":    func(u float64) float64 { return max(min(u+tolerance, 0.5), u-tolerance) },
		"narrower": func(u float64) float64 { return max(0, min(1, u+math.Copysign(tolerance, u-0.5))) },
	}
	for _, method := range []func(*Config){independent, useCCTM, useBerkJones} {
		strict, wide := mustNew(t, Defaults(), method), mustNew(t, Defaults(), method, tolerant)
		for seed := range 10 {
			scores := laws[0].draw(seed, 1000)
			for name, cdf := range cdfs {
				var cells []atom
				start, below := 0.0, 0.0
				for _, end := range slices.Sorted(slices.Values(scores)) {
					cells = append(cells, atom{(start + end) / 2, cdf(end) - below})
					start, below = end, cdf(end)
				}
				cells = append(cells, atom{2, 1 - below})
				if unfair(watch(t, wide, scores), cells) {
					t.Errorf("%s: a bet gains on %q within the tolerance", wide.config.Method, name)
				}
				if name == "up" && !unfair(watch(t, strict, scores), cells) {
					t.Errorf("%s: no bet gains on %q without tolerance", wide.config.Method, name)
				}
			}
		}
	}
}

func TestSpendingNeverExceedsTheWealth(t *testing.T) {
	total := float64(onsShare)
	for _, share := range betShares {
		total += float64(share) * (1 - 0x1p-22) // stake leaves twice this spare
	}
	if total > 1 || total < 0.9999 {
		t.Errorf("the shares add up to %v", total)
	}
	check := func(n uint64, before float64) {
		curve := math.Pow(1+float64(n)/10, -0.25)
		if left := unspent(n); left+float64(stake(n)) > before*(1+1e-15) || stake(n) <= 0 || math.Abs(left/curve-1) > 0.001 {
			t.Fatalf("score %d: %v before, %v staked, %v left; the curve has %v", n, before, stake(n), left, curve)
		}
	}
	check(1, 1)
	for n := uint64(2); n < 1<<62; n += 1 + n/4096 {
		check(n, unspent(n-1))
	}
}

// With exact bounds no ordinary stream would come near α, so make the bets fair
// and check Ville's inequality on the whole portfolio.
func TestFairBetsAlarmWithinAlpha(t *testing.T) {
	const alpha, runs = 0.2, 1500
	d := mustNew(t, Defaults(), independent, func(c *Config) { c.Alpha, c.Delta = alpha, 0.99 })
	perfect := make([]float64, maxSketchSize)
	for i := range perfect {
		perfect[i] = float64(i+1) / (maxSketchSize + 1)
	}
	w, alarms := watch(t, d, perfect), 0
	for seed := range runs {
		if d.Arm(&w.s, w.r); until(w.step, seeded(seed).Float64, 1000) != never {
			alarms++
		}
	}
	if alarms == 0 || alarms > alpha*runs {
		t.Errorf("%d of %d streams alarmed at α = %v", alarms, runs, alpha)
	}
}
