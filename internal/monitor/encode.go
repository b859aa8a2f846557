package monitor

import (
	"encoding/binary"
	"math"
	"slices"

	"shiftwatch/internal/detector"
)

// A page is a run of entries, each of which starts with a key's name. A later
// entry for a key overrides or extends an earlier one. docs/storage.md gives
// the layout; a change to it needs a new format version in checkpoint.

const (
	nameHeaderSize = 2
	// status, lastSeen, supplied, referenceSize
	stateHeaderSize = 1 + 4 + 8 + 4
	// fingerprint, referenceID, smallestShift, origin, weak, detector, history
	testSize = 8 + 8 + 4 + 1 + 1 + detector.StateSize + historyLength*(4+2)
	// kind, onsetN, alarmN
	shiftSize = 1 + 8 + 8
	// entry type, then the id and length of a learned reference, or the first
	// index and length of learning scores
	referenceHeaderSize = 1 + 8 + 4

	learnedEntry  = 1
	learningEntry = 2
)

var le = binary.LittleEndian

// AppendScores appends scores in their stored form, eight bytes each.
func AppendScores(b []byte, scores []float64) []byte {
	start := len(b)
	b = slices.Grow(b, 8*len(scores))[:start+8*len(scores)]
	out := b[start:]
	for i, score := range scores {
		// Adding 0 turns −0, which is the same score and must give the same id, into 0.
		le.PutUint64(out[8*i:8*i+8], math.Float64bits(score+0))
	}
	return b
}

func appendName(b []byte, k *key) []byte {
	return append(le.AppendUint16(b, uint16(len(k.name))), k.name...)
}

func stateSize(k *key) int {
	size := nameHeaderSize + len(k.name) + stateHeaderSize
	if k.status != learning {
		size += testSize
	}
	if k.status == shifted {
		size += shiftSize
	}
	return size
}

func appendState(b []byte, k *key) []byte {
	b = append(appendName(b, k), byte(k.status))
	b = le.AppendUint32(b, k.lastSeen)
	b = le.AppendUint64(b, uint64(k.supplied))
	if k.status == learning {
		return le.AppendUint32(b, uint32(len(k.learning)))
	}
	b = le.AppendUint32(b, k.referenceSize)
	b = le.AppendUint64(b, k.fingerprint)
	b = le.AppendUint64(b, uint64(k.referenceID))
	b = le.AppendUint32(b, math.Float32bits(k.smallestShift))
	var weak byte
	if k.weak {
		weak = 1
	}
	b = append(b, byte(k.origin), weak)
	b = k.detector.Append(b)
	b = append(b, k.history.bytes()...)
	if k.status == shifted {
		b = le.AppendUint64(le.AppendUint64(append(b, k.kind), k.onsetN), k.alarmN)
	}
	return b
}

// referenceSize is the size of what appendReference writes.
func referenceSize(k *key, from int) int {
	header := nameHeaderSize + len(k.name) + referenceHeaderSize
	switch {
	case k.origin == Learned && k.reference != nil:
		return header + k.reference.EncodedSize()
	case len(k.learning) > from:
		return header + 8*(len(k.learning)-from)
	}
	return 0
}

// appendReference writes a key's learned reference, or its learning scores from
// an index on. A key with a supplied reference has no entry.
func appendReference(b []byte, k *key, from int) []byte {
	switch {
	case k.origin == Learned && k.reference != nil:
		b = le.AppendUint64(append(appendName(b, k), learnedEntry), uint64(k.referenceID))
		return k.reference.Append(le.AppendUint32(b, uint32(k.reference.EncodedSize())))
	case len(k.learning) > from:
		b = le.AppendUint64(append(appendName(b, k), learningEntry), uint64(from))
		return AppendScores(le.AppendUint32(b, uint32(8*(len(k.learning)-from))), k.learned()[from:])
	}
	return b
}
