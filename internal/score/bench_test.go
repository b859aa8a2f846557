package score

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

func benchRecords(format string) [][]byte {
	rng := rand.New(rand.NewPCG(1, 2))
	records := make([][]byte, 4096)
	for i := range records {
		records[i] = fmt.Appendf(nil, format, 1790000000000+i, rng.Float64())
	}
	return records
}

func BenchmarkDecode(b *testing.B) {
	for _, c := range []struct {
		name, format, scoreField string
		keyFields                []string
	}{
		{"small", `{"ts":%d,"score":%.6f}`, "score", nil},
		{"bare", `%.6[2]f`, "score", nil},
		{"python", `{"ts": %d, "score": %v}`, "score", nil},
		{"text", `{"ts":%d,"request":"%016[1]x","model":"fraud-detector","region":"eu-west-1","score":%.6[2]f}`, "score", nil},
		{"nested", `{"ts":%d,"tenant":"acme-corp","model":{"name":"fraud","version":17},"tags":["eu","batch"],"out":{"score":%.6f}}`,
			"out.score", []string{"tenant", "model.version"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			records, key := benchRecords(c.format), []byte("tenant-01234")
			d := NewDecoder(c.scoreField, c.keyFields)
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if _, _, reason := d.Decode(key, records[i%4096]); reason != OK {
					b.Fatal(reason)
				}
				d.Reset()
			}
		})
	}
}

// BenchmarkReader reports the time for one row.
func BenchmarkReader(b *testing.B) {
	for _, c := range []struct{ name, header, format string }{
		{"numbers", "", "%.6[2]f\n"},
		{"csv", "ts,key,score\n", "%d,tenant-01234,%.6f\n"},
		{"jsonl", "", `{"ts":%d,"key":"tenant-01234","score":%.6f}` + "\n"},
	} {
		b.Run(c.name, func(b *testing.B) {
			body := &endless{text: bytes.Join(benchRecords(c.format), nil)}
			r, err := NewReader(io.MultiReader(strings.NewReader(c.header), body), "file", Options{})
			if err != nil {
				b.Fatal(err)
			}
			rows := make([]Row, 512)
			b.ReportAllocs()
			b.ResetTimer()
			for done := 0; done < b.N; {
				n, err := r.Read(rows)
				if done += n; err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

type endless struct {
	text []byte
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}
