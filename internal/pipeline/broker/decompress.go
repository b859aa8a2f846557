package broker

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
)

// Codecs, as numbered in a batch's attributes.
const (
	codecNone = iota
	codecGzip
	codecSnappy
	codecLZ4
	codecZstd
)

var (
	errTooLarge  = fmt.Errorf("it decompresses to more than the limit of %d MiB", MaxDecompressedBytes>>20)
	errTruncated = errors.New("the compressed data is cut short")
)

// arena receives decompressed batches, one after another. When it grows, what
// it handed out before stays valid in the old array.
type arena struct {
	data    []byte
	start   int // of the batch being decompressed
	layouts []layout

	source bytes.Reader
	gzip   gzip.Reader
}

var arenas = sync.Pool{New: func() any { return new(arena) }}

func takeArena() *arena { return arenas.Get().(*arena) }

func (a *arena) release() {
	if cap(a.data) > 1<<maxPooledBits {
		a.data = nil
	}
	a.source.Reset(nil)
	arenas.Put(a)
}

// decompress returns the records of a batch.
func (a *arena) decompress(codec uint16, src []byte) ([]byte, error) {
	a.start = len(a.data)
	var (
		name string
		err  error
	)
	switch codec {
	case codecNone:
		return src, nil
	case codecGzip:
		name, err = "gzip", a.appendGzip(src)
	case codecSnappy:
		name, err = "snappy", a.appendSnappy(src)
	case codecLZ4:
		name, err = "lz4", a.appendLZ4(src)
	case codecZstd:
		name, err = "zstd", a.appendZstd(src)
	default:
		return nil, fmt.Errorf("unknown compression codec %d", codec)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return a.data[a.start:], nil
}

// spare returns the unused part of the arena, grown to at least n bytes.
func (a *arena) spare(n int) []byte {
	if cap(a.data)-len(a.data) < n {
		// The last growth leaves room for the block that crosses the limit.
		doubled := min(2*cap(a.data), a.start+MaxDecompressedBytes+lz4MaxBlock)
		a.data = append(make([]byte, 0, max(doubled, len(a.data)+n)), a.data...)
	}
	return a.data[len(a.data):cap(a.data)]
}

// room returns how much more the batch may decompress to.
func (a *arena) room() int { return MaxDecompressedBytes - (len(a.data) - a.start) }

// keep adds the first n spare bytes to the batch.
func (a *arena) keep(n int) error {
	if n > a.room() {
		return errTooLarge
	}
	a.data = a.data[:len(a.data)+n]
	return nil
}

func (a *arena) appendGzip(src []byte) error {
	a.source.Reset(src)
	if err := a.gzip.Reset(&a.source); err != nil {
		return err
	}
	for {
		n, err := a.gzip.Read(a.spare(4 << 10))
		if err := a.keep(n); err != nil {
			return err
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// xerialMagic opens the framing that Java producers put around snappy blocks.
// Two 4-byte versions follow it.
var xerialMagic = []byte("\x82SNAPPY\x00")

const xerialHeaderSize = 16

func (a *arena) appendSnappy(src []byte) error {
	if !bytes.HasPrefix(src, xerialMagic) {
		return a.appendSnappyBlock(src)
	}
	for len(src) > 0 {
		if len(src) >= xerialHeaderSize && bytes.HasPrefix(src, xerialMagic) {
			src = src[xerialHeaderSize:]
			continue
		}
		if len(src) < 4 || int64(binary.BigEndian.Uint32(src)) > int64(len(src)-4) {
			return errTruncated
		}
		end := 4 + int(binary.BigEndian.Uint32(src))
		if err := a.appendSnappyBlock(src[4:end]); err != nil {
			return err
		}
		src = src[end:]
	}
	return nil
}

func (a *arena) appendSnappyBlock(src []byte) error {
	const maxRatio = 22 // at best, 3 bytes stand for 64
	n, err := snappy.DecodedLen(src)
	switch {
	case err != nil:
		return err
	case n > a.room():
		return errTooLarge
	case n > maxRatio*len(src):
		return errTruncated
	}
	if _, err := snappy.Decode(a.spare(n), src); err != nil {
		return err
	}
	return a.keep(n)
}

// zstdDecoder is shared: it holds a set of tables for each processor.
var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(MaxDecompressedBytes))
})

func (a *arena) appendZstd(src []byte) error {
	decoder, err := zstdDecoder()
	if err != nil {
		return err
	}
	data, err := decoder.DecodeAll(src, a.data)
	if errors.Is(err, zstd.ErrDecoderSizeExceeded) || len(data)-a.start > MaxDecompressedBytes {
		return errTooLarge
	}
	if err == nil {
		a.data = data
	}
	return err
}
