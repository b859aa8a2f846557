package detector

import (
	"math"
	"testing"
)

// BenchmarkStep spreads scores over 1,000 keys in random order, each with its
// own reference, and also runs one key alone, where each step waits for the last.
func BenchmarkStep(b *testing.B) {
	for _, c := range []struct {
		name string
		src  source
		keys int
		held bool
	}{
		{"one key", normal(0, 1), 1, false},
		{"many keys", normal(0, 1), 1000, false},
		{"errors", errorRate(0.05), 1, false},
		{"integers", mapped(normal(0, 3), math.Round), 1, false},
		{"held", normal(0, 1), 1, true},
	} {
		for _, method := range []string{MethodPortfolio, MethodCCTM} {
			b.Run(c.name+"/"+method, func(b *testing.B) {
				d, rng := mustNew(b, Defaults(), func(c *Config) { c.Method = method }), seeded(1)
				next := c.src(rng)
				watchers := make([]*watcher, c.keys)
				for i := range watchers {
					watchers[i] = watch(b, d, next.take(referenceSize))
				}
				const period = 1 << 16
				scores, order := next.take(period), make([]*watcher, period)
				for i := range order {
					order[i] = watchers[rng.IntN(c.keys)]
				}
				for i := 0; b.Loop(); i++ {
					w, x := order[i%period], scores[i%period]
					if c.held {
						d.StepHeld(&w.s, w.r, x)
					} else if d.Step(&w.s, w.r, x) {
						d.Arm(&w.s, w.r)
					}
				}
			})
		}
	}
}

func BenchmarkPrepare(b *testing.B) {
	d := mustNew(b, Defaults())
	scores := normal(0, 1)(seeded(1)).take(64 * referenceSize)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if _, err := d.Prepare(scores[i%64*referenceSize:][:referenceSize]); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkNewTable(b *testing.B) {
	d := mustNew(b, Defaults())
	for b.Loop() {
		d.newTable(nullSet{gaps: referenceSize}, 1)
	}
}

func BenchmarkStored(b *testing.B) {
	next := normal(0, 1)(seeded(1))
	w := watch(b, mustNew(b, Defaults()), next.take(referenceSize))
	until(w.step, next, 100)
	state, reference := w.s.Append(nil), w.r.Append(nil)
	for name, operation := range map[string]func() error{
		"append state":     func() error { w.s.Append(state[:0]); return nil },
		"decode state":     func() error { return w.s.Decode(state) },
		"append reference": func() error { w.r.Append(reference[:0]); return nil },
		"decode reference": func() error { _, err := w.d.DecodeReference(reference); return err },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := operation(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkRoughLogWealth(b *testing.B) {
	next := normal(0, 1)(seeded(1))
	w := watch(b, mustNew(b, Defaults()), next.take(referenceSize))
	until(w.step, next, 100)
	for b.Loop() {
		w.d.RoughLogWealth(&w.s)
	}
}
