package detector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// stream yields scores one by one.
type stream func() float64

// source starts a stream.
type source func(*rand.Rand) stream

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

func (next stream) take(n int) []float64 {
	scores := make([]float64, n)
	for i := range scores {
		scores[i] = next()
	}
	return scores
}

func normal(mean, sd float64) source {
	return func(rng *rand.Rand) stream {
		return func() float64 { return mean + float64(sd*rng.NormFloat64()) }
	}
}

func constant(x float64) source { return normal(x, 0) }

// mixture draws from rare with the given chance, and otherwise from usual.
func mixture(chance float64, rare, usual source) source {
	return func(rng *rand.Rand) stream {
		a, b := rare(rng), usual(rng)
		return func() float64 {
			if rng.Float64() < chance {
				return a()
			}
			return b()
		}
	}
}

func errorRate(rate float64) source { return mixture(rate, constant(1), constant(0)) }

func outliers(share float64) source { return mixture(share, normal(4, 1), normal(0, 1)) }

func mapped(src source, f func(float64) float64) source {
	return func(rng *rand.Rand) stream {
		next := src(rng)
		return func() float64 { return f(next()) }
	}
}

// autoregressive is a stationary AR(1) process with a standard deviation of 1.
func autoregressive(phi, mean float64) source {
	return func(rng *rand.Rand) stream {
		x, noise := rng.NormFloat64(), math.Sqrt(1-float64(phi*phi))
		return func() float64 {
			x = float64(phi*x) + float64(noise*rng.NormFloat64())
			return mean + x
		}
	}
}

func cycle(period, amplitude float64) source {
	return func(rng *rand.Rand) stream {
		t := rng.Float64() * period
		return func() float64 {
			t++
			return amplitude*math.Sin(2*math.Pi*t/period) + rng.NormFloat64()
		}
	}
}

// bursts switches between off and on, which last the given mean lengths.
func bursts(offLength, onLength float64, off, on source) source {
	return func(rng *rand.Rand) stream {
		streams, lengths, phase := [2]stream{off(rng), on(rng)}, [2]float64{offLength, onLength}, 0
		return func() float64 {
			if rng.Float64()*lengths[phase] < 1 {
				phase = 1 - phase
			}
			return streams[phase]()
		}
	}
}

func mustNew(t testing.TB, c Config, changes ...func(*Config)) *Detector {
	t.Helper()
	for _, change := range changes {
		change(&c)
	}
	d, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func useCCTM(c *Config)      { c.Method = MethodCCTM }
func useBerkJones(c *Config) { c.Method, c.Band = MethodCCTM, BandBerkJones }
func paperLevels(c *Config)  { c.Alpha, c.Delta = 0.05, 0.1 }
func tolerant(c *Config)     { c.Tolerance = 0.1 }
func independent(c *Config)  { c.Dependence = 1 }

// watcher is one armed stream.
type watcher struct {
	d *Detector
	r *Reference
	s State
}

func watch(t testing.TB, d *Detector, reference []float64) *watcher {
	t.Helper()
	r, err := d.Prepare(reference)
	if err != nil {
		t.Fatal(err)
	}
	w := &watcher{d: d, r: r}
	d.Arm(&w.s, r)
	return w
}

func (w *watcher) step(x float64) bool     { return w.d.Step(&w.s, w.r, x) }
func (w *watcher) stepHeld(x float64) bool { return w.d.StepHeld(&w.s, w.r, x) }

// never is the delay of something that did not happen.
const never = math.MaxInt

// until returns how many scores it took for step to report true.
func until(step func(float64) bool, next stream, limit int) int {
	for i := range limit {
		if step(next()) {
			return i + 1
		}
	}
	return never
}

func quantile(values []int, p float64) int {
	return slices.Sorted(slices.Values(values))[int(p*float64(len(values)))]
}
