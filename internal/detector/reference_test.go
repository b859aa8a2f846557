package detector

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
)

func TestNewNamesEveryBadSetting(t *testing.T) {
	nan := math.NaN()
	for _, c := range []Config{
		{"", 0, 0, -1, 0, -1, "", -1, 0.5},
		{"ctm", 1, 1, 0.6, 2, -1, "ks", 1, math.Inf(1)},
		{"CCTM", nan, nan, nan, nan, -1, "DKW", nan, nan},
	} {
		_, err := New(c)
		for _, name := range strings.Fields("method alpha delta clip smoothing warmup band tolerance dependence") {
			if err == nil || !strings.Contains(err.Error(), name+" is ") {
				t.Errorf("%+v: error %v does not name %s", c, err, name)
			}
		}
	}
}

func TestExtremeSettingsStayFinite(t *testing.T) {
	for _, change := range []func(*Config){
		func(c *Config) { c.Delta = 5e-324 },
		func(c *Config) { c.Delta, c.Clip = 0.999999, 0 },
		func(c *Config) { c.Tolerance, c.Clip = 0.999999, 0 },
		func(c *Config) { c.Smoothing, c.Clip = MinSmoothing, 0 },
		func(c *Config) { c.Smoothing, c.Clip = 1, 0.5 },
		func(c *Config) { c.Dependence = MaxDependence },
		func(c *Config) { c.Warmup = math.MaxInt },
	} {
		for _, method := range []func(*Config){paperLevels, useCCTM, useBerkJones} {
			d := mustNew(t, Defaults(), method, change)
			for _, size := range []int{MinReferenceSize, 300} {
				reference, scores := scenario(1)
				w := watch(t, d, reference[:size])
				lifeCycle(w, scores, func() {
					if !w.s.possible() || !finite(d.LogWealth(&w.s)) || !(d.SmallestShift(w.r) > 0) {
						t.Fatalf("%+v: state %+v, smallest shift %v", d.config, w.s, d.SmallestShift(w.r))
					}
				})
			}
		}
	}
}

func TestFingerprintFollowsTheMethodsOwnSettings(t *testing.T) {
	for name, c := range map[string]struct {
		change          func(*Config)
		portfolio, cctm bool
	}{
		"alpha":      {func(c *Config) { c.Alpha = 0.02 }, true, true},
		"delta":      {func(c *Config) { c.Delta = 0.02 }, true, true},
		"clip":       {func(c *Config) { c.Clip = 0.2 }, true, true},
		"smoothing":  {func(c *Config) { c.Smoothing = 0.1 }, true, true},
		"warmup":     {func(c *Config) { c.Warmup = 1 }, true, true},
		"tolerance":  {tolerant, true, true},
		"minus zero": {func(c *Config) { c.Tolerance = math.Copysign(0, -1) }, false, false},
		"dependence": {independent, true, false},
		"band":       {func(c *Config) { c.Band = BandBerkJones }, false, true},
		"method":     {useCCTM, true, false},
	} {
		changes := func(base Config) bool {
			return mustNew(t, base).Fingerprint() != mustNew(t, base, c.change).Fingerprint()
		}
		if changes(Defaults()) != c.portfolio || changes(mustNew(t, Defaults(), useCCTM).Config()) != c.cctm {
			t.Errorf("%s: want a change for portfolio %v, for cctm %v", name, c.portfolio, c.cctm)
		}
	}
}

func TestPrepareRefusesUnusableScores(t *testing.T) {
	d := mustNew(t, Defaults())
	for want, scores := range map[string][]float64{
		"at least 10 scores, and this one has 0": nil,
		"at least 10 scores, and this one has 9": make([]float64, 9),
		"score 11 of the reference is NaN":       append(make([]float64, 10), math.NaN()),
		"score 10 of the reference is -Inf":      append(make([]float64, 9), math.Inf(-1)),
	} {
		if _, err := d.Diagnose(scores); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReferenceSummaries(t *testing.T) {
	d := mustNew(t, Defaults())
	for _, n := range []int{10, 999, 200_000} {
		scores := make([]float64, n)
		for i, rank := range seeded(n).Perm(n) {
			scores[i] = float64(rank + 1)
		}
		given := slices.Clone(scores)
		r, centre := watch(t, d, scores).r, float64(n+1)/2
		if r.Size() != n || r.Mean() != centre || r.Median() != centre || !slices.Equal(scores, given) {
			t.Errorf("1 to %d: size %d, mean %v, median %v", n, r.Size(), r.Mean(), r.Median())
		}
		for _, q := range r.Quantiles() {
			if math.Abs(q.Score-q.P*float64(n+1)) > 1+0.005*float64(n) {
				t.Errorf("1 to %d: quantile %+v", n, q)
			}
		}
	}
	for _, x := range []float64{0.1, math.MaxFloat64, -math.MaxFloat64, 5e-324} {
		if r := watch(t, d, slices.Repeat([]float64{x}, 30)).r; r.Mean() != x || r.Median() != x {
			t.Errorf("constant %v: mean %v, median %v", x, r.Mean(), r.Median())
		}
	}
}

func TestSortMatchesTheStandardLibrary(t *testing.T) {
	for seed, src := range []source{normal(0, 1), normal(1e9, 1e-3), normal(0, 1e-320), mapped(normal(0, 2), math.Round)} {
		scores := src(seeded(seed)).take(3000)
		got := new(workspace).sorted(scores)
		if slices.Sort(scores); !slices.EqualFunc(got, scores, func(k sortKey, x float64) bool { return k.score() == x }) {
			t.Errorf("source %d is sorted wrongly", seed)
		}
	}
}

func TestDependenceEstimate(t *testing.T) {
	d := mustNew(t, Defaults())
	for _, c := range []struct {
		name           string
		src            source
		p, least, most float64
	}{
		{"independent", normal(0, 1), 0.98, 1, 1},
		{"errors", errorRate(0.05), 0.95, 1, 1},
		{"phi 0.5", autoregressive(0.5, 0), 0.5, 2.5, 4},
		{"phi 0.9", autoregressive(0.9, 0), 0.5, 12, 25},
		{"bursts of spread", bursts(50, 50, normal(0, 1), normal(0, 3)), 0.5, 8, 64},
	} {
		var classes []int
		for seed := range 400 {
			classes = append(classes, int(watch(t, d, c.src(seeded(seed)).take(referenceSize)).r.measured))
		}
		if got := grid[quantile(classes, c.p)]; got < c.least || got > c.most {
			t.Errorf("%s: quantile %v of the estimate is %v, want %v to %v", c.name, c.p, got, c.least, c.most)
		}
	}
}

func TestDiagnose(t *testing.T) {
	portfolio, cctm := mustNew(t, Defaults()), mustNew(t, Defaults(), useCCTM)
	diagnose := func(d *Detector, scores []float64) Diagnosis {
		found, err := d.Diagnose(scores)
		if err != nil {
			t.Fatal(err)
		}
		return found
	}
	slow := autoregressive(0.99, 0)(seeded(1)).take(1000)
	if got := diagnose(portfolio, slow); !got.Weak || got.Sorted || got.Dependence < 50 || got.EffectiveSize > 20 || got.TieShare != 0 {
		t.Errorf("dependent scores: %+v", got)
	}
	if got := diagnose(cctm, slow); got.Weak || got.Dependence != 1 || got.MeasuredDependence < 50 {
		t.Errorf("dependent scores under cctm: %+v", got)
	}
	slices.Sort(slow)
	for range 2 {
		if got := diagnose(portfolio, slow); !got.Sorted || got.Dependence != 1 || got.Weak {
			t.Errorf("sorted scores: %+v", got)
		}
		slices.Reverse(slow)
	}
	if got := diagnose(portfolio, make([]float64, 100)); got.Sorted || got.Distinct != 1 || got.TieShare != 1 || got.Weak {
		t.Errorf("constant: %+v", got)
	}
	few := []float64{3, 0, math.Copysign(0, -1), 1, 7, 7, 7, 2, 9, 4}
	if got := diagnose(cctm, few); got.Size != 10 || got.Distinct != 7 || got.TieShare != 0.5 || !got.Weak || !math.IsInf(got.SmallestShift, 1) {
		t.Errorf("ten scores: %+v", got)
	}
}

func TestSmallestShiftIsWhereDetectionStarts(t *testing.T) {
	for _, d := range []*Detector{mustNew(t, Defaults()), mustNew(t, Defaults(), tolerant), mustNew(t, Defaults(), useCCTM), mustNew(t, Defaults(), useBerkJones)} {
		smallest := d.SmallestShift(watch(t, d, normal(0, 1)(seeded(0)).take(referenceSize)).r)
		for factor, want := range map[float64]bool{0.6: false, 1.25: true} {
			median := quantile(shiftDelays(t, d, normal(0, 1), normal(factor*smallest, 1), 0, 20_000, 15, nil), 0.5)
			if (median != never) != want {
				t.Errorf("%+v: at %v times the smallest shift of %v, the median delay is %d", d.config, factor, smallest, median)
			}
		}
	}
}

func TestConcurrentReferencesShareFewTables(t *testing.T) {
	d := mustNew(t, Defaults(), independent)
	scores := mapped(normal(0, 3), math.Round)(seeded(1)).take(2000)
	var tables sync.Map
	var workers sync.WaitGroup
	for worker := range 4 {
		workers.Go(func() {
			for n := 999 + worker; n < 1999; n += 4 {
				r, err := d.Prepare(scores[:n])
				if err != nil {
					t.Error(err)
					return
				}
				tables.Store(r.table, true)
			}
		})
	}
	workers.Wait()
	count := 0
	for range tables.Range {
		count++
	}
	if count != 3 {
		t.Errorf("1,000 sizes use %d tables, want 3", count)
	}
}
