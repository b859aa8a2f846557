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

// keyState is the flat part of a key. It holds no pointer, so the garbage
// collector never scans it. The fields that every score touches come first.
type keyState struct {
	status status
	// stale marks state loaded under other settings or another supplied
	// reference. Such a key ignores scores until it is re-armed.
	stale bool
	// The dirty flags say which of the key's two pages lacks its latest state.
	stateDirty, referenceDirty bool
	lastSeen                   uint32

	detector detector.State
	history  history

	// What the wealth depends on: the Monitor's fingerprint, and the supplied
	// reference that covered the key (zero for none) when it was last armed.
	fingerprint uint64
	supplied    ReferenceID

	// The reference in use. It differs from supplied after a relearn.
	referenceID   ReferenceID
	referenceSize uint32
	smallestShift float32
	origin        Origin
	weak          bool

	// The shift that a shifted key holds for.
	kind           uint8
	onsetN, alarmN uint64

	bucketHash uint32
	// savedScores counts the learning scores that the reference page has.
	savedScores uint32
}

// keyLinks is the part of a key that points elsewhere.
type keyLinks struct {
	name      string
	reference *detector.Reference
	learning  []float64
}

// key is a handle on one slot of the key table.
type key struct {
	*keyState
	*keyLinks
}
