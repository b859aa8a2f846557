package detector

import (
	"math"
	"slices"
	"testing"
)

// variants returns detectors that between them take every path.
func variants(t testing.TB) []*Detector {
	return []*Detector{
		mustNew(t, Defaults()),
		mustNew(t, Defaults(), paperLevels, tolerant, func(c *Config) { c.Warmup, c.Dependence = 20, 1.5 }),
		mustNew(t, Defaults(), useCCTM),
		mustNew(t, Defaults(), useBerkJones, func(c *Config) { c.Warmup, c.Tolerance = 20, 0.02 }),
	}
}

// scenario returns a reference, and scores that shift and return. The seed picks
// the size, the ties and the dependence.
func scenario(seed int) (reference, scores []float64) {
	rng := seeded(seed)
	resolution := []float64{1 << 20, 4, 0.5}[seed%3]
	draw := func(mean float64, n int) []float64 {
		src := autoregressive([]float64{0, 0.6}[seed%2], mean)
		return mapped(src, func(x float64) float64 { return math.Round(x*resolution) / resolution })(rng).take(n)
	}
	return draw(0, 400+rng.IntN(200)), slices.Concat(draw(0, 200), draw(3.5, 800), draw(0, 4000))
}

type outcome struct {
	n, onset  uint64
	kind      string
	logWealth float64
}

// lifeCycle takes scores through alarm, hold, recovery and re-arming. It calls
// between before each score.
func lifeCycle(w *watcher, scores []float64, between func()) (events []outcome) {
	held := false
	for _, x := range scores {
		between()
		if !held && w.step(x) {
			kind, onset := w.d.Explain(&w.s, w.r)
			events, held = append(events, outcome{w.s.N(), onset, kind, w.d.LogWealth(&w.s)}), true
			w.d.Hold(&w.s, w.r)
		} else if held && w.stepHeld(x) {
			events, held = append(events, outcome{n: w.s.N(), kind: "recovered"}), false
			w.d.Arm(&w.s, w.r)
		}
	}
	return events
}

func TestOnlyRanksMatter(t *testing.T) {
	transforms := []func(float64) float64{
		math.Exp,
		func(x float64) float64 { return x * 1e307 },
		func(x float64) float64 { return x * 0x1p-1050 },
		func(x float64) float64 { return 1e6 + x },
		func(x float64) float64 { return x + 0 }, // turns −0 into 0
	}
	for _, d := range variants(t) {
		for seed := range 30 {
			reference, scores := scenario(seed)
			plain := watch(t, d, reference)
			want := lifeCycle(plain, scores, func() {})
			for _, values := range [][]float64{reference, scores} {
				for i, x := range values {
					values[i] = transforms[seed%len(transforms)](x)
				}
			}
			w := watch(t, d, reference)
			if got := lifeCycle(w, scores, func() {}); len(want) == 0 || !slices.Equal(got, want) || w.s != plain.s {
				t.Fatalf("%+v, seed %d: got %v, want %v", d.config, seed, got, want)
			}
		}
	}
}

func TestSavingAndRestoringChangesNothing(t *testing.T) {
	others := variants(t)
	for v, d := range variants(t) {
		for seed := range 6 {
			reference, scores := scenario(seed)
			plain, w := watch(t, d, reference), watch(t, d, reference)
			want := lifeCycle(plain, scores, func() {})
			got := lifeCycle(w, scores, func() {
				state := w.s.Append([]byte("prefix"))[len("prefix"):]
				w.s = State{}
				if err := w.s.Decode(state); err != nil {
					t.Fatal(err)
				}
				if w.s.N()%97 == 0 {
					r, err := others[v].DecodeReference(w.r.Append([]byte("prefix"))[len("prefix"):])
					if err != nil {
						t.Fatal(err)
					}
					w.d, w.r = others[v], r
				}
			})
			if len(want) == 0 || !slices.Equal(got, want) || w.s != plain.s {
				t.Fatalf("%+v, seed %d: got %v, want %v", d.config, seed, got, want)
			}
		}
	}
}

// Step's shortcut and RoughLogWealth must agree with LogWealth, also long past
// the alarm.
func TestAlarmIsExactlyWealthAtThreshold(t *testing.T) {
	for _, alpha := range []float64{MinAlpha, 0.01, 0.3, 0.999} {
		for _, variant := range variants(t) {
			d := mustNew(t, variant.config, func(c *Config) { c.Alpha = alpha })
			for seed := range 4 {
				reference, scores := scenario(seed)
				w := watch(t, d, reference)
				for _, x := range slices.Concat(scores[:2000], constant(9)(seeded(0)).take(5000)) {
					alarm, wealth := w.step(x), d.LogWealth(&w.s)
					if alarm != (wealth >= -math.Log(alpha)) || !(math.Abs(float64(d.RoughLogWealth(&w.s))-wealth) < 0.1) {
						t.Fatalf("%+v: alarm is %v at log wealth %v, roughly %v", d.config, alarm, wealth, d.RoughLogWealth(&w.s))
					}
					if w.s.N() <= d.warmup && wealth != 0 {
						t.Fatalf("%+v: log wealth is %v in the warm-up", d.config, wealth)
					}
				}
				if !w.s.possible() {
					t.Fatalf("%+v: the state cannot be stored: %+v", d.config, w.s)
				}
			}
		}
	}
}

func TestStillWorksAfterATrillionScores(t *testing.T) {
	const age = 1_000_000_000_000
	for _, d := range []*Detector{mustNew(t, Defaults()), mustNew(t, Defaults(), useCCTM)} {
		rng := seeded(1)
		w := watch(t, d, normal(0, 1)(rng).take(referenceSize))
		w.s.n, w.s.watched, w.s.ons.exponent = age, age, -age/2
		if until(w.step, normal(0, 1)(rng), 20_000) != never || !w.s.possible() {
			t.Fatalf("%s: quiet scores led to %+v", d.config.Method, w.s)
		}
		before := d.LogWealth(&w.s)
		delay := until(w.step, normal(1, 1)(rng), 1000)
		if after := d.LogWealth(&w.s); !finite(before) || after < before+10 {
			t.Errorf("%s: log wealth went from %v to %v", d.config.Method, before, after)
		}
		if d.cctm {
			continue
		}
		if _, onset := d.Explain(&w.s, w.r); delay > 200 || onset < age+19_950 || onset > age+20_050 {
			t.Errorf("the shift was found after %d scores, with onset %d", delay, onset)
		}
		// Subnormal numbers would slow every step.
		if least := slices.Min(w.s.runs.wealth[:]); least < 1e-30 {
			t.Errorf("a bet's wealth fell to %v", least)
		}
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	for _, d := range variants(t) {
		reference, scores := scenario(1)
		w := watch(t, d, reference)
		if allocs := testing.AllocsPerRun(5, func() {
			until(w.step, func() float64 { return scores[w.s.N()%200] }, 200)
			d.Hold(&w.s, w.r)
			w.stepHeld(scores[0])
			d.Arm(&w.s, w.r)
		}); allocs != 0 {
			t.Errorf("%+v: %v allocations", d.config, allocs)
		}
	}
}
