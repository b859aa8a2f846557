package detector

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

type recoveryCase struct {
	name          string
	change        func(*Config)
	size          int
	usual, unwell source
}

func (c recoveryCase) detector(t *testing.T) *Detector {
	if c.change == nil {
		return mustNew(t, Defaults())
	}
	return mustNew(t, Defaults(), c.change)
}

// held returns a stream that alarmed within limit scores and is held, or nil.
func (c recoveryCase) held(t *testing.T, d *Detector, seed, limit int) (w *watcher, usual, unwell stream) {
	rng := seeded(seed)
	usual, unwell = c.usual(rng), c.unwell(rng)
	w = watch(t, d, usual.take(c.size))
	if until(w.step, unwell, limit) == never {
		return nil, nil, nil
	}
	d.Hold(&w.s, w.r)
	return w, usual, unwell
}

// alternating switches from one source to the next after every length scores.
func alternating(length int, sources ...source) source {
	return func(rng *rand.Rand) stream {
		var next stream
		i := -1
		return func() float64 {
			if i++; i%length == 0 {
				next = sources[i/length%len(sources)](rng)
			}
			return next()
		}
	}
}

func TestLastingShiftStaysHeld(t *testing.T) {
	unit := normal(0, 1)
	changing := alternating(3000, normal(1, 1), normal(-1, 1), normal(0, 2), normal(0.4, 1), normal(0, 0.6), outliers(0.05), normal(-0.4, 1))
	for _, c := range []recoveryCase{
		{"+0.5 sd", nil, 1000, unit, normal(0.5, 1)},
		{"+0.5 sd, cctm", useCCTM, 1000, unit, normal(0.5, 1)},
		{"+0.2 sd, 20,000 scores", nil, 20_000, unit, normal(0.2, 1)},
		{"-0.3 sd", nil, 1000, unit, normal(-0.3, 1)},
		{"sd times 1.3", nil, 1000, unit, normal(0, 1.3)},
		{"sd times 0.75", nil, 1000, unit, normal(0, 0.75)},
		{"5% outliers", nil, 1000, unit, outliers(0.05)},
		{"errors from 5% to 15%", nil, 1000, errorRate(0.05), errorRate(0.15)},
		{"changed constant", nil, 1000, constant(1), constant(2)},
		{"+0.5 sd at phi 0.5", nil, 1000, autoregressive(0.5, 0), autoregressive(0.5, 0.5)},
		{"+2 sd at phi 0.9", nil, 1000, autoregressive(0.9, 0), autoregressive(0.9, 2)},
		{"+0.7 sd with tolerance", tolerant, 1000, unit, normal(0.7, 1)},
		{"changing kind", nil, 1000, unit, changing},
		{"changing kind, cctm", useCCTM, 1000, unit, changing},
	} {
		d, alarmed, recovered := c.detector(t), 0, 0
		for seed := range 3 * *effort {
			if w, _, unwell := c.held(t, d, seed, 20_000); w != nil {
				alarmed++
				if until(w.stepHeld, unwell, 500_000) != never {
					recovered++
				}
			}
		}
		t.Logf("%s: %d of %d looked recovered", c.name, recovered, alarmed)
		if alarmed == 0 || recovered*100 > alarmed {
			t.Errorf("%s: %d of %d looked recovered", c.name, recovered, alarmed)
		}
	}
}

// A shift on the edge of detection may alarm by luck and then look recovered.
// What must stay rare is that it goes on to alarm again.
func TestMarginalShiftRarelyAlarmsTwice(t *testing.T) {
	unit := normal(0, 1)
	for _, c := range []recoveryCase{
		{"+0.15 sd", nil, 1000, unit, normal(0.15, 1)},
		{"+0.2 sd", nil, 1000, unit, normal(0.2, 1)},
		{"+0.2 sd, cctm", useCCTM, 1000, unit, normal(0.2, 1)},
		{"+0.2 sd, berk-jones", useBerkJones, 1000, unit, normal(0.2, 1)},
		{"sd times 1.15", nil, 1000, unit, normal(0, 1.15)},
		{"sd times 0.87", nil, 1000, unit, normal(0, 0.87)},
		{"2% outliers", nil, 1000, unit, outliers(0.02)},
		{"errors from 5% to 10.5%", nil, 1000, errorRate(0.05), errorRate(0.105)},
		{"+0.3 sd at phi 0.5", nil, 1000, autoregressive(0.5, 0), autoregressive(0.5, 0.3)},
		{"+0.8 sd at phi 0.9", nil, 1000, autoregressive(0.9, 0), autoregressive(0.9, 0.8)},
		{"+0.47 sd with tolerance", tolerant, 1000, unit, normal(0.47, 1)},
		{"+0.5 sd, 100 scores", nil, 100, unit, normal(0.5, 1)},
		{"+0.08 sd, 20,000 scores", nil, 20_000, unit, normal(0.08, 1)},
		{"+0.1 sd, 20,000 scores, cctm", useCCTM, 20_000, unit, normal(0.1, 1)},
	} {
		d, alarmed, recovered, twice := c.detector(t), 0, 0, 0
		for seed := range 6 * *effort {
			w, _, unwell := c.held(t, d, seed, 50_000)
			if w == nil {
				continue
			}
			alarmed++
			const horizon = 500_000
			if after := until(w.stepHeld, unwell, horizon); after != never {
				recovered++
				if d.Arm(&w.s, w.r); until(w.step, unwell, horizon-after) != never {
					twice++
				}
			}
		}
		report := fmt.Sprintf("%s: of %d that alarmed, %d looked recovered and %d alarmed again", c.name, alarmed, recovered, twice)
		t.Log(report)
		percent := 5
		if c.size > 10_000 {
			// A known limit: so faint a shift may alarm early by luck, and then be
			// taken for a clear one.
			percent = 15
		}
		if twice > 1+alarmed*percent/100 {
			t.Error(report)
		}
	}
}

func TestReturnIsRecognised(t *testing.T) {
	unit, far := normal(0, 1), normal(3, 1)
	for _, c := range []recoveryCase{
		{"normal", nil, 1000, unit, far},
		{"after +0.5 sd", nil, 1000, unit, normal(0.5, 1)},
		{"cctm", useCCTM, 1000, unit, far},
		{"alpha 0.05, delta 0.1", paperLevels, 1000, unit, far},
		{"tolerance", tolerant, 1000, unit, far},
		{"100 scores", nil, 100, unit, far},
		{"20,000 scores", nil, 20_000, unit, far},
		{"constant", nil, 1000, constant(1), constant(2)},
		{"errors", nil, 1000, errorRate(0.05), errorRate(0.5)},
		{"integers", nil, 1000, mapped(unit, math.Round), far},
		{"phi 0.5", nil, 1000, autoregressive(0.5, 0), far},
		{"phi 0.9", nil, 1000, autoregressive(0.9, 0), far},
		{"cycle", nil, 1000, cycle(288, 1), normal(5, 1)},
	} {
		d := c.detector(t)
		var delays []int
		for seed := range 40 * *effort {
			w, usual, unwell := c.held(t, d, seed, 20_000)
			if w == nil {
				continue
			}
			evidence, hold := d.LogWealth(&w.s), 2000
			if seed == 0 {
				hold = 500_000
			}
			n := w.s.N() + uint64(hold)
			if until(w.stepHeld, unwell, hold) != never || w.s.N() != n || d.LogWealth(&w.s) != evidence {
				t.Fatalf("%s: while held, n went to %d (want %d) and log wealth to %v (want %v)", c.name, w.s.N(), n, d.LogWealth(&w.s), evidence)
			}
			delays = append(delays, until(w.stepHeld, usual, 50_000))
		}
		report := fmt.Sprintf("%s: %d runs recovered after a median of %d, 95%% within %d, 99%% within %d, the long hold after %d",
			c.name, len(delays), quantile(delays, 0.5), quantile(delays, 0.95), quantile(delays, 0.99), delays[0])
		t.Log(report)
		if quantile(delays, 0.5) > 3500 || quantile(delays, 0.9) > 6000 || delays[0] > 10_000 {
			t.Error(report)
		}
	}
}
