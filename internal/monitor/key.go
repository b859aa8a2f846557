package monitor

import "shiftwatch/internal/detector"

type status uint8

const (
	vacant status = iota
	learning
	watching
	shifted
)

// The states of a key, as users see them.
const (
	StateLearning = "learning"
	StateWatching = "watching"
	StateShifted  = "shifted"
)

func (s status) String() string {
	return [...]string{"", StateLearning, StateWatching, StateShifted}[s]
}

// key is one slot of the key table. All that a score touches lies together, in
// the order of these fields, so that one prefetch covers it: the first cache
// line finds and identifies the key. Its size is a whole number of lines.
type key struct {
	// short repeats a name that fits, as a UUID does.
	short       [36]byte
	shortLength uint8
	status      status
	// stale marks state loaded under other settings or another supplied
	// reference. Such a key ignores scores until it is re-armed.
	stale bool
	// The dirty flags say which of the key's two pages lacks its latest state.
	stateDirty, referenceDirty bool
	origin                     Origin // of the reference in use
	weak                       bool
	kind                       uint8 // of the shift that a shifted key holds for
	lastSeen, bucketHash       uint32
	// savedScores counts the learning scores that the reference page has.
	savedScores uint32
	// reference is a supplied one, or points to own.
	reference *detector.Reference

	learning []float64 // see learning.go
	history  history
	detector detector.State
	own      detector.Reference

	name string
	// What the wealth depends on: the Monitor's fingerprint, and the supplied
	// reference that covered the key (zero for none) when it was last armed.
	fingerprint uint64
	supplied    ReferenceID

	// The reference in use. It differs from supplied after a relearn.
	referenceID   ReferenceID
	referenceSize uint32
	smallestShift float32

	// The shift that a shifted key holds for.
	onsetN, alarmN uint64
}

func (k *key) setName(name []byte) {
	k.name = string(name)
	k.bucketHash = bucketHash(k.name)
	if len(name) <= len(k.short) {
		k.shortLength = uint8(copy(k.short[:], name))
	}
}

func (k *key) named(name []byte) bool {
	if k.shortLength > 0 {
		return string(k.short[:k.shortLength]) == string(name)
	}
	return k.name == string(name)
}

// namedInTwoWords is named, without a call, for names of 8 to 16 bytes. It is
// false for any other.
func (k *key) namedInTwoWords(name []byte) bool {
	last := uint(len(name) - 8)
	return last <= 8 && len(name) == int(k.shortLength) &&
		[8]byte(name) == [8]byte(k.short[:]) && [8]byte(name[last:]) == [8]byte(k.short[last:])
}

// replace gives k the contents of another key, and keeps its name.
func (k *key) replace(contents *key) {
	contents.name, contents.bucketHash, contents.short, contents.shortLength = k.name, k.bucketHash, k.short, k.shortLength
	*k = *contents
}

// useOwn gives the key its own copy of a learned reference.
func (k *key) useOwn(learned detector.Reference) { k.own, k.reference = learned, &k.own }
