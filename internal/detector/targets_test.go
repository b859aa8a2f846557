package detector

import (
	"bufio"
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

var effort = flag.Int("effort", 1, "multiplies the number of runs in the statistical tests")

const referenceSize = 1000

// shiftDelays returns the delay of each run that stayed quiet until the shift.
func shiftDelays(t *testing.T, d *Detector, before, after source, quiet, limit, runs int, alarmed func(*watcher)) (delays []int) {
	for seed := range runs * *effort {
		rng := seeded(seed)
		next := before(rng)
		w := watch(t, d, next.take(referenceSize))
		if until(w.step, next, quiet) != never {
			continue
		}
		delay := until(w.step, after(rng), limit)
		if delays = append(delays, delay); delay != never && alarmed != nil {
			alarmed(w)
		}
	}
	return delays
}

func TestDelayTargets(t *testing.T) {
	paper, standard, wide := mustNew(t, Defaults(), paperLevels), mustNew(t, Defaults()), mustNew(t, Defaults(), tolerant)
	unit := normal(0, 1)
	for _, c := range []struct {
		name                string
		d                   *Detector
		before, after       source
		quiet, runs, atMost int
	}{
		{"+0.5 sd at once", paper, unit, normal(0.5, 1), 0, 400, 100},
		{"+1 sd at once", paper, unit, normal(1, 1), 0, 400, 24},
		{"+2 sd at once", paper, unit, normal(2, 1), 0, 100, 9},
		{"-2 sd at once", paper, unit, normal(-2, 1), 0, 100, 9},
		{"+1 sd after 1e5", paper, unit, normal(1, 1), 100_000, 30, 70},
		{"+1 sd after 1e6", paper, unit, normal(1, 1), 1_000_000, 11, 80},
		{"sd doubled", paper, unit, normal(0, 2), 10_000, 200, 55},
		{"sd halved", paper, unit, normal(0, 0.5), 10_000, 100, 85},
		{"5% outliers", paper, unit, outliers(0.05), 10_000, 100, 600},
		{"errors from 5% to 20%", paper, errorRate(0.05), errorRate(0.2), 10_000, 100, 300},
		{"+2 sd at phi 0.5", standard, autoregressive(0.5, 0), autoregressive(0.5, 2), 0, 100, 70},
		{"+2 sd at phi 0.9", standard, autoregressive(0.9, 0), autoregressive(0.9, 2), 0, 100, 700},
		{"+2 sd at phi 0.5 after 1e4", standard, autoregressive(0.5, 0), autoregressive(0.5, 2), 10_000, 100, 70},
		{"+2 sd at phi 0.9 after 1e4", standard, autoregressive(0.9, 0), autoregressive(0.9, 2), 10_000, 100, 700},
		{"constant rises", standard, constant(3), constant(3.5), 10_000, 1, 30},
		{"constant falls", standard, constant(3), constant(-1), 10_000, 1, 30},
		{"+1 sd beyond tolerance", wide, unit, normal(1, 1), 10_000, 30, 500},
	} {
		median := quantile(shiftDelays(t, c.d, c.before, c.after, c.quiet, 4*c.atMost, c.runs, nil), 0.5)
		t.Logf("%s: median delay %d", c.name, median)
		if median > c.atMost {
			t.Errorf("%s: median delay is %d, want at most %d", c.name, median, c.atMost)
		}
	}
}

// checkQuiet fails if more than 5% of the streams alarm in 10,000 scores.
func checkQuiet(t *testing.T, d *Detector, name string, src source) {
	t.Helper()
	const percent = 5
	runs, alarms := 100**effort, 0
	for seed := range runs {
		next := src(seeded(seed))
		if w := watch(t, d, next.take(referenceSize)); until(w.step, next, 10_000) != never {
			alarms++
		}
	}
	t.Logf("%s: %d of %d quiet streams alarmed", name, alarms, runs)
	if alarms*100 > runs*percent {
		t.Errorf("%s: %d of %d quiet streams alarmed, want at most %d%%", name, alarms, runs, percent)
	}
}

func TestQuietStreamsStayQuiet(t *testing.T) {
	d := mustNew(t, Defaults())
	cauchy := func(rng *rand.Rand) stream {
		return func() float64 { return math.Tan(math.Pi * (rng.Float64() - 0.5)) }
	}
	for name, src := range map[string]source{
		"normal":            normal(0, 1),
		"constant":          constant(0),
		"1% errors":         errorRate(0.01),
		"0.1% errors":       errorRate(0.001),
		"heavy tails":       cauchy,
		"phi 0.1":           autoregressive(0.1, 0),
		"phi 0.2":           autoregressive(0.2, 0),
		"phi 0.5":           autoregressive(0.5, 0),
		"phi 0.9":           autoregressive(0.9, 0),
		"phi 0.98":          autoregressive(0.98, 0),
		"cycle of 24":       cycle(24, 2),
		"cycle of 288":      cycle(288, 1),
		"cycle of 288, 0.3": cycle(288, 0.3),
		"cycle of 288, 5":   cycle(288, 5),
		"cycle of 1440":     cycle(1440, 1),
		"cycle of 1440, 3":  cycle(1440, 3),
		"even bursts":       bursts(50, 50, normal(0, 1), normal(3, 1)),
		"short bursts":      bursts(100, 10, normal(0, 1), normal(3, 1)),
		"rare bursts":       bursts(200, 20, normal(0, 1), normal(3, 1)),
		"0/1 bursts":        bursts(100, 20, constant(0), constant(1)),
		"bursts of spread":  bursts(50, 50, normal(0, 1), normal(0, 3)),
	} {
		checkQuiet(t, d, name, src)
	}
}

func TestShuffledConfidencesStayQuiet(t *testing.T) {
	dir := filepath.Join(cmp.Or(os.Getenv("SHIFTWATCH_TEST_DATA"), "../../../shared/data"), "confidence")
	d := mustNew(t, Defaults())
	for _, name := range []string{"cifar10_densenet40.csv", "imagenet_resnet101.csv"} {
		file, err := os.Open(filepath.Join(dir, name))
		if err != nil {
			t.Skipf("set SHIFTWATCH_TEST_DATA to run on real confidences: %v", err)
		}
		defer file.Close()
		var scores []float64
		for lines := bufio.NewScanner(file); lines.Scan(); {
			confidence := lines.Text()[strings.LastIndexByte(lines.Text(), ',')+1:]
			if x, err := strconv.ParseFloat(confidence, 64); err == nil {
				scores = append(scores, x)
			}
		}
		if len(scores) < 10_000 {
			t.Fatalf("%s has %d scores", name, len(scores))
		}
		checkQuiet(t, d, name, func(rng *rand.Rand) stream {
			order, i := rng.Perm(len(scores)), -1
			return func() float64 { i++; return scores[order[i%len(order)]] }
		})
	}
}

func TestToleranceIgnoresSmallShifts(t *testing.T) {
	for _, d := range []*Detector{mustNew(t, Defaults(), tolerant), mustNew(t, Defaults(), tolerant, useCCTM)} {
		if first := quantile(shiftDelays(t, d, normal(0, 1), normal(0.2, 1), 0, 50_000, 20, nil), 0); first != never {
			t.Errorf("%s: +0.2 sd alarmed after %d scores", d.config.Method, first)
		}
		median := quantile(shiftDelays(t, d, normal(0, 1), normal(1, 1), 10_000, 5000, 30, nil), 0.5)
		t.Logf("%s: +1 sd found after %d", d.config.Method, median)
		if median == never {
			t.Errorf("%s: +1 sd was missed", d.config.Method)
		}
	}
}

func TestExplainNamesTheShiftAndItsOnset(t *testing.T) {
	portfolio, cctm := mustNew(t, Defaults()), mustNew(t, Defaults(), useCCTM)
	const quiet = 3000
	unit := normal(0, 1)
	for _, c := range []struct {
		d             *Detector
		before, after source
		kinds         string
		onsetWithin   int
	}{
		{portfolio, unit, normal(1, 1), "up", 5},
		{portfolio, unit, normal(0.5, 1), "up", 20},
		{portfolio, unit, normal(-2, 1), "down", 3},
		{portfolio, unit, normal(5, 1), "up", 3},
		{portfolio, unit, normal(0, 2), "wider", 8},
		{portfolio, unit, normal(0, 0.5), "narrower", 8},
		{portfolio, unit, outliers(0.05), "tail_up", 50},
		{portfolio, unit, mapped(outliers(0.05), func(x float64) float64 { return -x }), "tail_down", 50},
		{portfolio, errorRate(0.05), errorRate(0.2), "up tail_up", 30},
		{portfolio, errorRate(0.001), errorRate(0.05), "up tail_up", 60},
		{portfolio, errorRate(0.95), errorRate(0.8), "down tail_down", 30},
		{portfolio, constant(1), constant(2), "up", 3},
		{portfolio, constant(1), constant(0), "down", 3},
		{cctm, unit, normal(1, 1), "up", 10},
		{cctm, unit, normal(-1, 1), "down", 10},
	} {
		var misses []int
		right := 0
		seen := map[string]int{}
		shiftDelays(t, c.d, c.before, c.after, quiet, 5000, 50, func(w *watcher) {
			kind, onset := w.d.Explain(&w.s, w.r)
			if onset < 1 || onset > w.s.N() {
				t.Fatalf("onset %d is outside 1 to %d", onset, w.s.N())
			}
			misses = append(misses, max(int(onset)-quiet-1, quiet+1-int(onset)))
			seen[kind]++
		})
		for _, kind := range strings.Fields(c.kinds) {
			right += seen[kind]
		}
		t.Logf("%s, %s: kinds %v, median onset error %d", c.d.config.Method, c.kinds, seen, quantile(misses, 0.5))
		if right*10 < len(misses)*8 || quantile(misses, 0.5) > c.onsetWithin {
			t.Errorf("%s, %s: kinds %v, median onset error %d", c.d.config.Method, c.kinds, seen, quantile(misses, 0.5))
		}
	}
}
