package broker

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/snappy/xerial"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// codec is one way in which producers compress a batch.
type codec struct {
	name     string
	id       int16
	compress func([]byte) []byte
}

func through(open func(io.Writer) io.WriteCloser) func([]byte) []byte {
	return func(b []byte) []byte {
		var out bytes.Buffer
		w := open(&out)
		_, err := w.Write(b)
		must(errors.Join(err, w.Close()))
		return out.Bytes()
	}
}

func lz4With(options ...lz4.Option) func([]byte) []byte {
	return through(func(out io.Writer) io.WriteCloser {
		w := lz4.NewWriter(out)
		must(w.Apply(options...))
		return w
	})
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

var (
	uncompressed = codec{"none", codecNone, func(b []byte) []byte { return b }}
	javaLZ4      = codec{"lz4", codecLZ4, lz4With(lz4.BlockSizeOption(lz4.Block64Kb), lz4.ChecksumOption(false))}

	codecs = []codec{
		uncompressed,
		{"gzip", codecGzip, through(func(out io.Writer) io.WriteCloser {
			w, err := gzip.NewWriterLevel(out, gzip.BestSpeed)
			must(err)
			return w
		})},
		{"snappy", codecSnappy, func(b []byte) []byte { return snappy.Encode(nil, b) }},
		{"xerial", codecSnappy, func(b []byte) []byte { return xerial.Encode(nil, b) }},
		javaLZ4,
		{"lz4-checksums", codecLZ4, lz4With(lz4.BlockSizeOption(lz4.Block256Kb), lz4.BlockChecksumOption(true))},
		{"zstd", codecZstd, through(func(out io.Writer) io.WriteCloser {
			w, err := zstd.NewWriter(out, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
			must(err)
			return w
		})},
	}
)

const baseTime = 1790000000000

func encodeRecords(records []kmsg.Record) (b []byte) {
	for _, r := range records {
		r.Length = int32(len(r.AppendTo(nil)) - 1)
		b = r.AppendTo(b)
	}
	return b
}

// batchOf returns a batch that spans first to last and has the records at
// offsets.
func batchOf(first, last int64, offsets ...int64) kmsg.RecordBatch {
	var records []kmsg.Record
	for _, offset := range offsets {
		records = append(records, kmsg.Record{
			OffsetDelta: int32(offset - first), TimestampDelta64: offset,
			Key: fmt.Append(nil, "key", offset), Value: fmt.Append(nil, "value", offset),
		})
	}
	return kmsg.RecordBatch{
		FirstOffset: first, LastOffsetDelta: int32(last - first),
		FirstTimestamp: baseTime, MaxTimestamp: baseTime + last, ProducerID: -1,
		NumRecords: int32(len(records)), Records: encodeRecords(records),
	}
}

// span returns the offsets from first to last.
func span(first, last int64) (offsets []int64) {
	for offset := first; offset <= last; offset++ {
		offsets = append(offsets, offset)
	}
	return offsets
}

func full(first, last int64) kmsg.RecordBatch { return batchOf(first, last, span(first, last)...) }

func inTransaction(producer int64, b kmsg.RecordBatch) kmsg.RecordBatch {
	b.ProducerID, b.Attributes = producer, b.Attributes|transactionalBit
	return b
}

func marker(producer, offset int64, commit bool) kmsg.RecordBatch {
	key := make([]byte, 4)
	if commit {
		binary.BigEndian.PutUint16(key[2:], 1)
	}
	b := full(offset, offset)
	b.Attributes, b.Records = controlBit, encodeRecords([]kmsg.Record{{Key: key, Value: make([]byte, 6)}})
	return inTransaction(producer, b)
}

func (c codec) encode(batches ...kmsg.RecordBatch) (log []byte) {
	for _, b := range batches {
		if b.NumRecords != 0 && b.Attributes&controlBit == 0 {
			b.Attributes, b.Records = b.Attributes|c.id, c.compress(b.Records)
		}
		log = append(log, sealBatch(b)...)
	}
	return log
}

// respond makes the response that a fetch from offset would, had the broker
// sent log.
func respond(log []byte, offset int64, aborted ...abortedTransaction) (*Response, error) {
	resp := new(Response)
	resp.reset(offset)
	return resp, resp.index(&fetchReply{batches: log, aborted: aborted}, readCommitted)
}

// seen is a record that outlives its walk.
type seen struct {
	Offset, Time int64
	Key, Value   []byte
	Headers      []Header
}

func keep(r *Record) seen {
	s := seen{r.Offset, r.Time, bytes.Clone(r.Key), bytes.Clone(r.Value), r.Headers()}
	for i, h := range s.Headers {
		s.Headers[i].Value = bytes.Clone(h.Value)
	}
	return s
}

func walk(t testing.TB, resp *Response, step int) (records []seen, bad []*BadBatchError) {
	t.Helper()
	var w Walker
	w.Reset(resp)
	for dst := make([]Record, step); ; {
		n, err := w.Next(dst)
		if err != nil {
			b := new(BadBatchError)
			if !errors.As(err, &b) || n != 0 {
				t.Fatalf("Next() = %d, %v; want a BadBatchError and no records", n, err)
			}
			bad = append(bad, b)
		} else if n == 0 {
			return records, bad
		}
		for i := range dst[:n] {
			records = append(records, keep(&dst[i]))
		}
	}
}

func offsetsOf(records []seen) (offsets []int64) {
	for _, r := range records {
		offsets = append(offsets, r.Offset)
	}
	return offsets
}
