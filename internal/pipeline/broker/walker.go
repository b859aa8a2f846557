package broker

import (
	"fmt"
	"slices"
)

const (
	// arenaTarget is where Next stops decompressing further batches, so that
	// what it returns is still in the processor's cache.
	arenaTarget = 128 << 10

	// maxLayouts bounds a walk's layouts to 1 MiB. A batch with more records
	// is parsed twice.
	maxLayouts = 32 << 10
)

// BadBatchError describes a batch that has a good CRC but cannot be decoded or
// is past a limit. Fetching it again would not help.
type BadBatchError struct {
	// First and Last are the offsets that are skipped.
	First, Last int64
	Cause       error
}

func (e *BadBatchError) Error() string {
	return fmt.Sprintf("unreadable record batch at offsets %d to %d: %v", e.First, e.Last, e.Cause)
}

func (e *BadBatchError) Unwrap() error { return e.Cause }

// Walker yields the records of a Response without allocating for them. The
// zero value is ready for Reset.
type Walker struct {
	batches []byte
	starts  []int32
	from    int64

	batch cursor
	ready []layout // of the batch's records that are parsed and not handed out
	bad   *BadBatchError
	arena *arena // held only during a walk
}

// Reset starts a walk of r, which must not be fetched into until the walk is
// over.
func (w *Walker) Reset(r *Response) {
	*w = Walker{batches: r.batches, starts: r.starts, from: r.from, arena: w.arena}
}

// Next fills dst, which must not be empty, with committed data records at or
// past the fetched offset. They are valid until the next call. It may fill
// only a part of dst; the walk is over when it returns 0 and no error.
//
// The only error is a *BadBatchError. It comes with no records, none of that
// batch is ever delivered, and the walk can go on after it.
func (w *Walker) Next(dst []Record) (n int, err error) {
	// What the last call returned is void, so the arena can be used again
	// unless it holds a batch that is not finished.
	fresh := len(w.ready) == 0 && w.batch.left == 0
	for n < len(dst) {
		switch {
		case len(w.ready) > 0:
			count := min(len(w.ready), len(dst)-n)
			w.batch.emit(dst[n:], w.ready[:count])
			w.ready, n = w.ready[count:], n+count
		case w.batch.left > 0:
			_ = w.parseMore() // open has checked the whole batch
		case n > 0 && (!fresh || w.bad != nil || len(w.starts) == 0 || len(w.arena.data) >= arenaTarget):
			return n, nil
		case w.bad != nil:
			err, w.bad = w.bad, nil
			return 0, err
		case len(w.starts) > 0:
			if w.arena == nil {
				w.arena = takeArena()
			}
			if n == 0 {
				w.arena.data, fresh = w.arena.data[:0], true
			}
			w.advance()
		default:
			if w.arena != nil {
				w.arena.release()
			}
			*w = Walker{}
			return 0, nil
		}
	}
	return n, nil
}

// advance moves to the next batch.
func (w *Walker) advance() {
	batch := w.batches[w.starts[0]:]
	w.starts = w.starts[1:]
	h := (*batchHeader)(batch)
	if err := w.open(h, batch); err != nil {
		w.batch, w.ready = cursor{}, nil
		w.bad = &BadBatchError{First: max(h.firstOffset(), w.from), Last: h.lastOffset(), Cause: err}
	}
}

// open finds any fault in a batch before one of its records has had an effect.
func (w *Walker) open(h *batchHeader, batch []byte) error {
	if h.size() > MaxBatchBytes {
		return fmt.Errorf("its %d bytes are past the limit of %d MiB", h.size(), MaxBatchBytes>>20)
	}
	if h.count() < 0 {
		return fmt.Errorf("it claims %d records", h.count())
	}
	records, err := w.arena.decompress(h.attributes()&codecMask, batch[batchHeaderSize:h.size()])
	if err != nil {
		return err
	}
	w.batch = cursor{header: h, data: records, left: h.count(), prevDelta: -1}
	if h.count() > maxLayouts {
		start := w.batch
		for w.batch.left > 0 {
			if err := w.parseMore(); err != nil {
				return err
			}
		}
		w.batch = start
	}
	return w.parseMore()
}

// parseMore makes the batch's next records ready, less those that precede the
// fetched offset.
func (w *Walker) parseMore() error {
	count := min(w.batch.left, maxLayouts)
	w.arena.layouts = slices.Grow(w.arena.layouts[:0], count)
	w.ready = w.arena.layouts[:count]
	if err := w.batch.parse(w.ready); err != nil {
		return err
	}
	for first := w.batch.header.firstOffset(); len(w.ready) > 0 && first+int64(w.ready[0].offsetDelta) < w.from; {
		w.ready = w.ready[1:]
	}
	return nil
}
