package monitor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"shiftwatch/internal/detector"
)

// ErrCorrupt marks stored state that cannot be what a Monitor wrote.
var ErrCorrupt = errors.New("corrupt key state")

// DecodeScores appends the scores that AppendScores stored in b.
func DecodeScores(scores []float64, b []byte) ([]float64, error) {
	if len(b)%8 != 0 {
		return nil, fmt.Errorf("%w: %d bytes of scores", ErrCorrupt, len(b))
	}
	scores = slices.Grow(scores, len(b)/8)
	for ; len(b) > 0; b = b[8:] {
		score := math.Float64frombits(le.Uint64(b))
		if math.IsNaN(score) || math.IsInf(score, 0) {
			return nil, fmt.Errorf("%w: score %v", ErrCorrupt, score)
		}
		scores = append(scores, score)
	}
	return scores, nil
}

// pageReader takes fields off a page. Past the end it gives zeros and sets short.
type pageReader struct {
	data  []byte
	short bool
}

func (r *pageReader) take(n int) []byte {
	if n > len(r.data) {
		r.data, r.short = nil, true
		return make([]byte, min(n, testSize))
	}
	field := r.data[:n]
	r.data = r.data[n:]
	return field
}

func (r *pageReader) byte() byte     { return r.take(1)[0] }
func (r *pageReader) uint32() uint32 { return le.Uint32(r.take(4)) }
func (r *pageReader) uint64() uint64 { return le.Uint64(r.take(8)) }
func (r *pageReader) name() []byte   { return r.take(int(le.Uint16(r.take(nameHeaderSize)))) }

// readState replaces or adds the key of the next state entry. The key is not
// ready for scores before attach.
func (m *Monitor) readState(r *pageReader) (*key, error) {
	name := r.name()
	s := key{status: status(r.byte()), lastSeen: r.uint32(), supplied: ReferenceID(r.uint64()), referenceSize: r.uint32()}
	valid := s.status == learning
	if s.status == watching || s.status == shifted {
		s.fingerprint, s.referenceID = r.uint64(), ReferenceID(r.uint64())
		s.smallestShift = math.Float32frombits(r.uint32())
		s.origin, s.weak = Origin(r.byte()), r.byte() != 0
		valid = s.detector.Decode(r.take(detector.StateSize)) == nil && s.origin >= ByKey && s.origin <= Learned
		copy(s.history.bytes(), r.take(len(s.history.bytes())))
	}
	if s.status == shifted {
		s.kind, s.onsetN, s.alarmN = r.byte(), r.uint64(), r.uint64()
	}
	if r.short || !valid || int(s.kind) >= len(kinds) || max(s.alarmN, s.detector.N()) > math.MaxInt64 {
		return nil, fmt.Errorf("%w: entry of key %q", ErrCorrupt, name)
	}

	k, ok := m.keys.find(name)
	if !ok {
		k = m.keys.add(name)
	}
	m.clear(k, vacant)
	k.replace(&s)
	m.tally(k, +1)
	return k, nil
}

// readReferences gives keys their learned references and learning scores. It
// passes over the entries that a key's state has since left behind.
func (m *Monitor) readReferences(page []byte) error {
	for r := (pageReader{data: page}); len(r.data) > 0; {
		name, entry, number := r.name(), r.byte(), r.uint64()
		body := r.take(int(r.uint32()))
		k, ok := m.keys.find(name)
		switch {
		case r.short || !ok || entry != learnedEntry && entry != learningEntry:
			return fmt.Errorf("%w: reference entry of key %q", ErrCorrupt, name)
		case entry == learnedEntry && k.origin == Learned && k.referenceID == ReferenceID(number):
			reference, err := m.detector.DecodeReference(body)
			if k.stale = errors.Is(err, detector.ErrNeedsWholeReference); err == nil {
				k.useOwn(*reference)
			} else if !k.stale {
				return fmt.Errorf("%w: reference of key %q: %w", ErrCorrupt, name, err)
			}
		case entry == learningEntry && k.status == learning:
			if number > uint64(len(k.learning)) {
				return fmt.Errorf("%w: gap in the learning scores of key %q", ErrCorrupt, name)
			}
			scores, err := DecodeScores(k.learning[:number], body)
			if err != nil {
				return err
			}
			m.setLearning(k, scores)
		}
	}
	return nil
}

// attach finishes a key that has been read: it checks that the two entries
// agree, links the supplied reference, and marks state that may not be reused.
func (m *Monitor) attach(k *key) error {
	if k.status == learning {
		if k.referenceSize == 0 {
			m.setLearning(k, nil)
		}
		if len(k.learning) != int(k.referenceSize) {
			return fmt.Errorf("%w: key %q has %d of %d learning scores", ErrCorrupt, k.name, len(k.learning), k.referenceSize)
		}
		k.savedScores, k.referenceSize = k.referenceSize, 0
		return nil
	}
	supplied, _ := m.references.resolve(k.name)
	switch {
	case k.origin == Learned && k.reference == nil && !k.stale:
		return fmt.Errorf("%w: key %q lacks its learned reference", ErrCorrupt, k.name)
	case k.origin != Learned && supplied != nil && supplied.ID == k.referenceID:
		k.reference = supplied.prepared
	}
	k.stale = k.reference == nil || k.fingerprint != m.fingerprint || k.supplied != supplied.id()
	return nil
}
