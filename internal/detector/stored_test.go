package detector

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"os"
	"strings"
	"testing"
	"unsafe"
)

var update = flag.Bool("update", false, "rewrite testdata/stored.golden")

// The golden file pins the released formats and, through the states, every bit
// of the arithmetic on every processor. If a state changes on purpose, raise
// designVersion; if a reference does, add a form and keep reading the old ones.
func TestStoredFormsAreStable(t *testing.T) {
	var got strings.Builder
	for _, d := range variants(t) {
		fmt.Fprintf(&got, "%+v\nfingerprint %016x\n", d.config, d.Fingerprint())
		for _, levels := range []uint64{1 << 30, 6} {
			// Integer arithmetic gives the same scores everywhere. The second stream
			// is tied and repeats each score once.
			random, count := uint64(1), 0
			next := stream(func() float64 {
				if count++; levels > 6 || count%2 == 0 {
					random = random*6364136223846793005 + 1442695040888963407
				}
				return float64((random>>33)%levels) / float64(levels)
			})
			w := watch(t, d, next.take(120))
			fmt.Fprintf(&got, "reference %x\n", w.r.Append(nil))
			until(w.step, next, 300)
			fmt.Fprintf(&got, "quiet %x\n", w.s.Append(nil))
			until(w.step, func() float64 { return next() + 0.75 }, 10_000)
			kind, onset := d.Explain(&w.s, w.r)
			fmt.Fprintf(&got, "alarm %d %s %d %v\n", w.s.N(), kind, onset, d.LogWealth(&w.s))
			d.Hold(&w.s, w.r)
			until(w.stepHeld, next, 300)
			fmt.Fprintf(&got, "held %x\n", w.s.Append(nil))
		}
	}
	const path = "testdata/stored.golden"
	if *update {
		if err := os.WriteFile(path, []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if got.String() != string(want) {
		t.Errorf("stored forms differ from %s:\n%s", path, got.String())
	}
}

func TestSizes(t *testing.T) {
	if state, reference := unsafe.Sizeof(State{}), unsafe.Sizeof(Reference{}); state > 224 || reference > 288 {
		t.Errorf("a State takes %d bytes and a Reference %d", state, reference)
	}
	for _, d := range variants(t) {
		w := watch(t, d, errorRate(0.1)(seeded(1)).take(referenceSize))
		if size := len(w.r.Append(nil)); size != w.r.EncodedSize() || !d.cctm && size > 256 {
			t.Errorf("%s: %d bytes stored, %d announced", d.config.Method, size, w.r.EncodedSize())
		}
	}
}

func TestReferenceOutlivesAChangeOfSettings(t *testing.T) {
	detectors := variants(t)
	for _, n := range []int{MinReferenceSize, 1000, maxSketchSize + 10} {
		scores := autoregressive(0.8, 0)(seeded(1)).take(n)
		if n > maxSketchSize {
			detectors = detectors[:3] // a Berk–Jones band this large takes a while
		}
		for _, writer := range detectors {
			stored := watch(t, writer, scores).r.Append(nil)
			for _, reader := range detectors {
				got, err := reader.DecodeReference(stored)
				if reader.cctm && !writer.cctm {
					if !errors.Is(err, ErrNeedsWholeReference) {
						t.Errorf("cctm read a sketch: %v", err)
					}
					continue
				}
				want := watch(t, reader, scores).r
				if err != nil || got.table != want.table || !bytes.Equal(got.Append(nil), want.Append(nil)) {
					t.Errorf("%d scores from %+v to %+v: the reference differs, error %v", n, writer.config, reader.config, err)
				}
			}
		}
	}
}

func TestDamagedReferenceIsRefused(t *testing.T) {
	for _, d := range variants(t) {
		stored := watch(t, d, normal(0, 1)(seeded(1)).take(20)).r.Append(nil)
		for i := range stored {
			flipped := bytes.Clone(stored)
			flipped[i] ^= 1 << (i % 8)
			for _, damaged := range [][]byte{flipped, stored[:i], append(bytes.Clone(stored), byte(i))} {
				if _, err := d.DecodeReference(damaged); err == nil || !strings.Contains(err.Error(), "damaged") {
					t.Fatalf("damage at byte %d gives %v", i, err)
				}
			}
		}
	}
}

func TestDamagedStateIsRefused(t *testing.T) {
	next := normal(0, 1)(seeded(1))
	w := watch(t, mustNew(t, Defaults()), next.take(100))
	until(w.step, next, 100)
	stored, before := w.s.Append(nil), w.s
	cases := [][]byte{nil, stored[1:], append(bytes.Clone(stored), 0), make([]byte, StateSize)}
	for offset := 0; offset < StateSize; offset += 8 {
		damaged := bytes.Clone(stored)
		binary.LittleEndian.PutUint64(damaged[offset:], 0x7fff_ffff_7fff_ffff)
		cases = append(cases, damaged)
	}
	for _, damaged := range cases {
		if err := w.s.Decode(damaged); err == nil || w.s != before {
			t.Errorf("%x gives error %v and state %+v", damaged, err, w.s)
		}
	}
}

// FuzzDecode checks that whatever decodes can be used. It mends the checksum,
// so as to reach the checks behind it.
func FuzzDecode(f *testing.F) {
	detectors := variants(f)[:3]
	for seed, d := range detectors {
		reference, scores := scenario(seed)
		w := watch(f, d, reference[:30])
		lifeCycle(w, scores[:100], func() {})
		f.Add(w.r.Append(nil), w.s.Append(nil))
	}
	f.Fuzz(func(t *testing.T, reference, state []byte) {
		if end := len(reference) - checksumBytes; end > 0 {
			reference = binary.LittleEndian.AppendUint32(bytes.Clone(reference[:end]), crc32.Checksum(reference[:end], castagnoli))
		}
		for _, d := range detectors {
			r, err := d.DecodeReference(reference)
			if err != nil {
				continue
			}
			w := &watcher{d: d, r: r}
			if w.s.Decode(state) != nil {
				d.Arm(&w.s, r)
			}
			if !finite(d.LogWealth(&w.s)) {
				t.Fatalf("log wealth is %v", d.LogWealth(&w.s))
			}
			lifeCycle(w, append(r.edges[:edgeCount:edgeCount], -1e300, 1e300, r.Mean()), func() { d.RoughLogWealth(&w.s) })
			d.Hold(&w.s, r)
			w.stepHeld(r.Median())
		}
	})
}
