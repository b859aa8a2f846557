package checkpoint

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"

	"shiftwatch/internal/monitor"
)

// Retry runs a call to Redis until it succeeds, fails for good (see Permanent)
// or ctx ends. A write whose outcome is unknown must be repeated before any
// other, so a Lease is of no further use once a call has returned an error,
// except that Reclaim follows ErrLostWrites.
type Retry func(ctx context.Context, call func() error) error

// Permanent reports whether repeating a call that gave err is pointless.
func Permanent(err error) bool {
	return errors.Is(err, ErrFenced) || errors.Is(err, ErrLostWrites) || errors.Is(err, ErrNewerFormat)
}

// Lease is the right to write one partition's state, until another owner takes
// it. It is not safe for concurrent use.
type Lease struct {
	backend   Backend
	partition Partition
	retry     Retry

	token string
	seq   uint64

	manifest    *manifest
	segments    map[string]bool // all that Redis has, current or not
	nextSegment uint64

	lastNumber uint64
	// covered names the head fields that the next checkpoint makes obsolete.
	covered []string
	// pending keeps the unacknowledged batches, to store again after Reclaim.
	pending   map[uint64]*Batch
	reclaimed bool
}

// Take fences the partition's previous owner and returns what it left.
func Take(ctx context.Context, backend Backend, p Partition, retry Retry) (*Lease, Stored, error) {
	l := &Lease{backend: backend, partition: p, retry: retry, pending: map[uint64]*Batch{}}
	err := retry(ctx, func() error {
		fields, err := backend.Head(ctx, p)
		l.token = fields[tokenField]
		return err
	})
	if err != nil {
		return nil, Stored{}, err
	}
	h, err := l.take(ctx)
	if err != nil {
		return nil, Stored{}, err
	}
	l.manifest = h.manifest
	for _, batch := range h.Pending {
		l.pending[batch.number] = batch
	}
	return l, h.Stored, nil
}

// Reclaim makes the Lease usable again after ErrLostWrites, unless another owner
// has come. The next call must be Begin, with a complete snapshot.
func (l *Lease) Reclaim(ctx context.Context) error {
	h, err := l.take(ctx)
	if err != nil {
		return err
	}
	for _, batch := range h.Pending {
		l.covered = append(l.covered, pendingField(batch.number))
	}
	l.manifest, l.reclaimed = nil, true
	return nil
}

// take replaces l.token, in Redis and here.
func (l *Lease) take(ctx context.Context) (*head, error) {
	// Tokens are random: a counter would repeat after Redis lost writes.
	previous := l.token
	l.token, l.seq = rand.Text(), 0
	var random [8]byte
	_, _ = rand.Read(random[:])
	l.nextSegment = le.Uint64(random[:])

	var fields map[string]string
	var names []string
	err := l.retry(ctx, func() (err error) {
		if err = l.backend.Take(ctx, l.partition, l.token, previous); err != nil {
			return err
		}
		if names, err = l.backend.SegmentNames(ctx, l.partition); err != nil {
			return err
		}
		if fields, err = l.backend.Head(ctx, l.partition); err != nil {
			return err
		}
		return l.backend.Register(ctx, l.partition)
	})
	if err != nil {
		return nil, err
	}
	if fields[tokenField] != l.token {
		return nil, ErrFenced
	}
	h, err := decodeHead(fields)
	if err != nil {
		return nil, err
	}
	l.lastNumber, l.covered = max(l.lastNumber, h.lastNumber), h.obsolete
	for _, entry := range h.Journal {
		l.covered = append(l.covered, journalField(entry.number))
	}
	l.segments = make(map[string]bool, len(names))
	for _, name := range names {
		l.segments[name] = true
	}
	// An upload that was cut short leaves segments behind.
	for orphans := l.unusedSegments(h.manifest); len(orphans) > 0; {
		if orphans, err = l.deleteSomeSegments(ctx, orphans); err != nil {
			return nil, err
		}
	}
	return h, nil
}

func (l *Lease) write(ctx context.Context, w *Write) error {
	l.seq++
	w.Token, w.Seq, w.Segments = l.token, l.seq, len(l.segments)
	return l.retry(ctx, func() error { return l.backend.Write(ctx, l.partition, w) })
}

// Check confirms that the Lease is still held.
func (l *Lease) Check(ctx context.Context) error { return l.write(ctx, &Write{}) }

func (l *Lease) unusedSegments(m *manifest) []string {
	used := m.segmentNames()
	return slices.DeleteFunc(slices.Collect(maps.Keys(l.segments)), func(name string) bool { return used[name] })
}

func (l *Lease) deleteSomeSegments(ctx context.Context, names []string) (rest []string, err error) {
	n := min(len(names), maxStepSegments)
	if err := l.write(ctx, &Write{DeleteSegments: names[:n]}); err != nil {
		return nil, err
	}
	for _, name := range names[:n] {
		delete(l.segments, name)
	}
	return names[n:], nil
}

// Load reads the checkpoint's keys into m. It returns an error for each bucket
// that is damaged; the other buckets are loaded whole.
func (l *Lease) Load(ctx context.Context, m *monitor.Monitor) (damage []error, err error) {
	if l.manifest == nil {
		return nil, nil
	}
	buckets := make([]int, l.manifest.Buckets)
	for i := range buckets {
		buckets[i] = i
	}
	read := func(names []string) (values []string, err error) {
		err = l.retry(ctx, func() error {
			values, err = l.backend.Segments(ctx, l.partition, names)
			return err
		})
		return values, err
	}
	if damage, err = l.manifest.load(m, buckets, read); err != nil || len(damage) == 0 {
		return nil, err
	}
	// A later owner's clean-up looks just like damage.
	return damage, l.Check(ctx)
}

// Record makes a journal entry and its batches durable in one step, together
// with the removal of the commands that the entry carries out. The batches
// become pending even if it fails with ErrLostWrites.
func (l *Lease) Record(ctx context.Context, entry Entry, batches []*Batch, done []Command) error {
	l.lastNumber++
	l.covered = append(l.covered, journalField(l.lastNumber))
	w := &Write{SetHead: []Field{{journalField(l.lastNumber), seal(mustJSON(entry))}}, DeleteInbox: commandIDs(done)}
	for _, batch := range batches {
		l.lastNumber++
		batch.number = l.lastNumber
		l.pending[batch.number] = batch
		w.SetHead = append(w.SetHead, batch.field())
		if !batch.DeadLetters {
			for _, message := range batch.Messages {
				w.Events = append(w.Events, message.Value)
			}
		}
	}
	return l.write(ctx, w)
}

func (b *Batch) field() Field { return Field{pendingField(b.number), seal(mustJSON(b))} }

// Acknowledge drops batches that Kafka has taken.
func (l *Lease) Acknowledge(ctx context.Context, batches []*Batch) error {
	w := &Write{}
	for _, batch := range batches {
		delete(l.pending, batch.number)
		w.DeleteHead = append(w.DeleteHead, pendingField(batch.number))
	}
	return l.write(ctx, w)
}
