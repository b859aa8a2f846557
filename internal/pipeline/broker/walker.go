package broker

import (
	"fmt"
	"sort"
)

// arenaTarget is where Next stops decompressing further batches, so that what
// it returns is still in the processor's cache.
const arenaTarget = 128 << 10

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

	current cursor // the rest of a batch that did not fit the last call
	bad     *BadBatchError
	arena   *arena // held only during a walk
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
func (w *Walker) Next(dst []Record) (int, error) {
	for {
		var n int
		switch {
		case w.current.left > 0:
			n = w.resume(dst)
		case w.bad != nil:
			bad := w.bad
			w.bad = nil
			return 0, bad
		case len(w.starts) > 0:
			n = w.fill(dst)
		default:
			if w.arena != nil {
				w.arena.release()
			}
			*w = Walker{}
			return 0, nil
		}
		if n > 0 && dst[0].Offset < w.from {
			early := sort.Search(n, func(i int) bool { return dst[i].Offset >= w.from })
			n = copy(dst, dst[early:n])
		}
		if n > 0 {
			return n, nil
		}
	}
}

// resume goes on with the current batch, all of which is known to be sound.
func (w *Walker) resume(dst []Record) int {
	n := min(len(dst), w.current.left)
	_ = w.current.decode(dst[:n])
	return n
}

// fill decodes as many whole batches as fit in dst. If not even the first one
// fits, it becomes the current batch.
func (w *Walker) fill(dst []Record) (n int) {
	if w.arena == nil {
		w.arena = takeArena()
	}
	w.arena.data = w.arena.data[:0]
	for len(w.starts) > 0 && len(w.arena.data) < arenaTarget {
		batch := w.batches[w.starts[0]:]
		h := (*batchHeader)(batch)
		fits := h.count() <= len(dst)-n
		if !fits && n > 0 {
			break
		}
		w.starts = w.starts[1:]

		c, err := w.open(h, batch)
		if err == nil {
			// A batch that does not fit is decoded twice, first only to find
			// any fault before one of its records has had an effect.
			for trial := c; trial.left > 0 && err == nil; {
				err = trial.decode(dst[n:min(len(dst), n+trial.left)])
			}
		}
		switch {
		case err != nil:
			w.bad = &BadBatchError{First: max(h.firstOffset(), w.from), Last: h.lastOffset(), Cause: err}
			return n
		case !fits:
			w.current = c
			return 0
		}
		n += c.left
	}
	return n
}

func (w *Walker) open(h *batchHeader, batch []byte) (cursor, error) {
	if h.size() > MaxBatchBytes {
		return cursor{}, fmt.Errorf("its %d bytes are past the limit of %d MiB", h.size(), MaxBatchBytes>>20)
	}
	if h.count() < 0 {
		return cursor{}, fmt.Errorf("it claims %d records", h.count())
	}
	records, err := w.arena.decompress(h.attributes()&codecMask, batch[batchHeaderSize:h.size()])
	return newCursor(h, records), err
}
