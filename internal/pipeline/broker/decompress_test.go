package broker

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/pierrec/lz4/v4"
)

func TestCodecsRoundTrip(t *testing.T) {
	noise := make([]byte, 300_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, c := range codecs {
		a := new(arena)
		var results [][]byte
		inputs := [][]byte{[]byte("x"), noise, make([]byte, 700_000), full(0, 9999).Records}
		for _, input := range inputs {
			got, err := a.decompress(uint16(c.id), c.compress(input))
			if err != nil {
				t.Fatalf("%s, %d bytes: %v", c.name, len(input), err)
			}
			results = append(results, got)
		}
		// Compared only now, because the arena has grown under the early ones.
		if !slices.EqualFunc(results, inputs, bytes.Equal) {
			t.Errorf("%s changed the data", c.name)
		}
	}
}

func TestLZ4LinkedBlocks(t *testing.T) {
	frame := slices.Concat(
		[]byte("\x04\x22\x4d\x18\x48\x40"), make([]byte, 8+1), // linked blocks, with a content size
		[]byte("\x08\x00\x00\x80abcdefgh"),                     // stored
		[]byte("\x10\x00\x00\x00\x04\x08\x00\xc0ijklmnopqrst"), // 8 bytes from 8 back, then literals
		make([]byte, 4),
	)
	got, err := new(arena).decompress(codecLZ4, frame)
	if want := "abcdefghabcdefghijklmnopqrst"; string(got) != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestTruncatedDataIsRefused(t *testing.T) {
	input := full(0, 20).Records
	for _, c := range codecs[1:] {
		src := c.compress(input)
		for cut := 1; cut < len(src); cut++ {
			if got, err := new(arena).decompress(uint16(c.id), src[:cut]); err == nil && len(got) > 0 {
				t.Errorf("%s cut at %d of %d gave %d bytes and no error", c.name, cut, len(src), len(got))
			}
		}
	}
}

func TestBombsAreRefusedInBoundedMemory(t *testing.T) {
	type kind struct {
		name string
		id   int16
	}
	zeros := make([]byte, 4<<20)
	bombs := map[kind][]byte{
		{"snappy", codecSnappy}: binary.AppendUvarint(nil, 1<<31-1),
		// A frame header that announces 4 GiB.
		{"zstd with a size", codecZstd}: []byte("\x28\xb5\x2f\xfd\xc0\x00\x00\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00"),
		{"lz4", codecLZ4}:               bytes.Repeat(lz4With(lz4.BlockSizeOption(lz4.Block4Mb))(zeros), 512),
	}
	for _, c := range codecs {
		if c.name == "gzip" || c.name == "zstd" || c.name == "xerial" {
			// These formats concatenate: 1 GiB from one compression.
			bombs[kind{c.name, c.id}] = bytes.Repeat(c.compress(zeros), 256)
		}
	}
	for c, bomb := range bombs {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := new(arena).decompress(uint16(c.id), bomb)
		runtime.ReadMemStats(&after)
		if !errors.Is(err, errTooLarge) {
			t.Errorf("%s: error %v; want the limit named", c.name, err)
		}
		// The sum over every step of the arena's growth, not its peak.
		if spent := after.TotalAlloc - before.TotalAlloc; spent > 6*MaxDecompressedBytes {
			t.Errorf("%s: allocated %d MiB", c.name, spent>>20)
		}
	}
}
