package broker

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestWalkDeliversCommittedRecords(t *testing.T) {
	type log = []kmsg.RecordBatch
	tests := []struct {
		name    string
		log     log
		aborted []abortedTransaction
		from    int64
		want    []int64
		next    int64
	}{
		{name: "nothing", from: 7, next: 7},
		{name: "several batches", log: log{full(0, 2), full(3, 3), full(4, 9)}, want: span(0, 9), next: 10},
		{name: "from inside a batch", log: log{full(0, 9), full(10, 11)}, from: 7, want: span(7, 11), next: 12},
		{name: "compacted gaps", log: log{batchOf(0, 9, 2, 5), batchOf(40, 49, 41)}, want: []int64{2, 5, 41}, next: 50},
		{name: "from a batch's compacted tail", log: log{batchOf(0, 9, 2), full(10, 10)}, from: 5, want: []int64{10}, next: 11},
		{name: "only empty batches", log: log{batchOf(0, 4), batchOf(5, 8)}, next: 9},
		{
			name: "interleaved transactions",
			log: log{
				inTransaction(1, full(0, 1)), inTransaction(2, full(2, 3)), full(4, 4), inTransaction(1, full(5, 5)),
				marker(1, 6, false), marker(2, 7, true), inTransaction(1, full(8, 8)), marker(1, 9, true),
				inTransaction(1, full(10, 10)), marker(1, 11, false),
			},
			aborted: []abortedTransaction{{1, 10}, {1, 0}},
			want:    []int64{2, 3, 4, 8}, next: 12,
		},
		{
			name:    "an abort that began before the fetch and ends after it",
			log:     log{inTransaction(1, full(20, 29)), full(30, 30), inTransaction(1, full(31, 31))},
			aborted: []abortedTransaction{{1, 3}},
			from:    25, want: []int64{30}, next: 32,
		},
	}
	for _, test := range tests {
		for _, c := range codecs {
			t.Run(test.name+"/"+c.name, func(t *testing.T) {
				resp, err := respond(c.encode(test.log...), test.from, test.aborted...)
				if err != nil || resp.Next != test.next {
					t.Fatalf("Next = %d, error %v; want %d", resp.Next, err, test.next)
				}
				for _, step := range []int{1, 4, 100} {
					got, bad := walk(t, resp, step)
					if !slices.Equal(offsetsOf(got), test.want) || bad != nil {
						t.Errorf("step %d: offsets %v and bad batches %v; want %v", step, offsetsOf(got), bad, test.want)
					}
					for _, r := range got {
						if string(r.Key) != fmt.Sprint("key", r.Offset) || string(r.Value) != fmt.Sprint("value", r.Offset) || r.Time != baseTime+r.Offset {
							t.Errorf("step %d: wrong record %+v", step, r)
						}
					}
				}
			})
		}
	}
}

func TestLogAppendTimeReplacesProducerTimes(t *testing.T) {
	b := full(0, 2)
	b.Attributes, b.MaxTimestamp = logAppendTimeBit, 42
	resp, err := respond(sealBatch(b), 0)
	must(err)
	got, _ := walk(t, resp, 8)
	if len(got) != 3 || slices.ContainsFunc(got, func(r seen) bool { return r.Time != 42 }) {
		t.Errorf("got %+v; want three records stamped 42", got)
	}
}

func TestPartialLastBatchIsLeftForTheNextFetch(t *testing.T) {
	whole, last := javaLZ4.encode(full(0, 2)), javaLZ4.encode(full(3, 5))
	for cut := range last {
		resp, err := respond(slices.Concat(whole, last[:cut]), 0)
		if got, _ := walk(t, resp, 8); err != nil || resp.Next != 3 || len(got) != 3 {
			t.Fatalf("cut at %d: %d records, Next = %d, error %v", cut, len(got), resp.Next, err)
		}
	}
}

func TestDamageIsNeverPassed(t *testing.T) {
	good, next := javaLZ4.encode(full(0, 2)), javaLZ4.encode(full(3, 5))
	for at := lengthAt; at < len(next); at++ {
		if at >= lengthEnd && at < magicAt {
			continue // the leader epoch, which is unused
		}
		damaged := slices.Clone(next)
		damaged[at] ^= 0x10
		if resp, err := respond(slices.Concat(good, damaged, javaLZ4.encode(full(6, 7))), 0); err != nil || resp.Next != 3 {
			t.Errorf("byte %d: Next = %d, error %v; want to stop before the damage", at, resp.Next, err)
		}
		if _, err := respond(damaged, 3); !errors.Is(err, ErrCorruptBatch) {
			t.Errorf("byte %d: error %v; want ErrCorruptBatch", at, err)
		}
	}
	if resp, _ := respond(javaLZ4.encode(full(0, 4), full(2, 9)), 0); resp.Next != 5 {
		t.Errorf("overlapping batches: Next = %d; want 5", resp.Next)
	}
}

func TestOldFormatsAreNamed(t *testing.T) {
	v0, v1 := kmsg.MessageV0{Value: []byte("1")}, kmsg.MessageV1{Magic: 1, Value: []byte("1")}
	for _, message := range [][]byte{v0.AppendTo(nil), v1.AppendTo(nil)} {
		if _, err := respond(message, 0); !errors.Is(err, ErrOldFormat) {
			t.Errorf("error %v; want ErrOldFormat", err)
		}
	}
}

func TestBadBatchIsRejectedWhole(t *testing.T) {
	faults := map[string]func(*kmsg.RecordBatch){
		"last record cut short": func(b *kmsg.RecordBatch) { b.Records = b.Records[:len(b.Records)-1] },
		"count too high":        func(b *kmsg.RecordBatch) { b.NumRecords = 1<<31 - 1 },
		"count too low":         func(b *kmsg.RecordBatch) { b.NumRecords-- },
		"count negative":        func(b *kmsg.RecordBatch) { b.NumRecords = -1 },
		"missing header":        func(b *kmsg.RecordBatch) { b.Records[len(b.Records)-1] = 2 },
		"offset repeats":        func(b *kmsg.RecordBatch) { *b = batchOf(2, 11, 2, 3, 4, 5, 5) },
		"offset past the batch": func(b *kmsg.RecordBatch) { *b = batchOf(2, 11, 2, 3, 4, 5, 12) },
		"unknown codec":         func(b *kmsg.RecordBatch) { b.Attributes = 5 },
		"not gzip":              func(b *kmsg.RecordBatch) { b.Attributes = codecGzip },
		"not snappy":            func(b *kmsg.RecordBatch) { b.Attributes = codecSnappy },
		"not lz4":               func(b *kmsg.RecordBatch) { b.Attributes = codecLZ4 },
		"not zstd":              func(b *kmsg.RecordBatch) { b.Attributes = codecZstd },
	}
	for name, spoil := range faults {
		t.Run(name, func(t *testing.T) {
			b := full(2, 11)
			spoil(&b)
			resp, err := respond(uncompressed.encode(full(0, 1), b, full(12, 13)), 0)
			must(err)
			for _, step := range []int{1, 3, 100} {
				got, bad := walk(t, resp, step)
				if !slices.Equal(offsetsOf(got), []int64{0, 1, 12, 13}) || len(bad) != 1 || bad[0].First != 2 || bad[0].Last != 11 {
					t.Errorf("step %d: offsets %v, bad batches %v", step, offsetsOf(got), bad)
				}
			}
		})
	}
}

func TestBatchWithMoreRecordsThanLayouts(t *testing.T) {
	const last = 2*maxLayouts + 5
	b := full(0, last)
	resp, err := respond(javaLZ4.encode(b), maxLayouts+3)
	must(err)
	if got, bad := walk(t, resp, 1000); !slices.Equal(offsetsOf(got), span(maxLayouts+3, last)) || bad != nil {
		t.Errorf("%d records, bad batches %v", len(got), bad)
	}
	b.NumRecords++
	resp, err = respond(javaLZ4.encode(b), 0)
	must(err)
	if got, bad := walk(t, resp, 1000); len(got) != 0 || len(bad) != 1 {
		t.Errorf("with a fault at the end: %d records, bad batches %v", len(got), bad)
	}
}

func TestBadBatchComesInOrder(t *testing.T) {
	b := full(2, 3)
	b.NumRecords++
	resp, err := respond(uncompressed.encode(full(0, 1), b, full(4, 6)), 0)
	must(err)
	var w Walker
	w.Reset(resp)
	var got []string
	for range 4 {
		n, err := w.Next(make([]Record, 100))
		got = append(got, fmt.Sprint(n, err != nil))
	}
	if want := []string{"2 false", "0 true", "3 false", "0 false"}; !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}

func TestWalkDoesNotAllocateForRecords(t *testing.T) {
	const count = 5000
	for _, c := range codecs {
		resp, err := respond(c.encode(full(0, 9), full(10, count-1)), 0)
		must(err)
		var w Walker
		dst := make([]Record, 256)
		allocs := testing.AllocsPerRun(10, func() {
			w.Reset(resp)
			for n, _ := w.Next(dst); n > 0; n, _ = w.Next(dst) {
			}
		})
		if allocs > count*0.01 {
			t.Errorf("%s: %v allocations for %d records", c.name, allocs, count)
		}
	}
}
