package monitor

import (
	"fmt"

	"shiftwatch/internal/detector"
)

// bind gives a key the supplied reference that covers it now, or has it learn one.
func (m *Monitor) bind(k key) {
	supplied, origin := m.references.resolve(k.name)
	k.supplied = supplied.id()
	if supplied == nil {
		m.startLearning(k)
		return
	}
	m.arm(k, supplied.prepared, supplied.ID, origin)
}

// arm starts a new test against a reference.
func (m *Monitor) arm(k key, reference *detector.Reference, id ReferenceID, origin Origin) {
	m.clear(k, watching)
	k.reference, k.referenceID, k.origin = reference, id, origin
	k.referenceSize = uint32(reference.Size())
	k.smallestShift = float32(m.detector.SmallestShift(reference))
	k.weak = m.detector.Weak(reference)
	m.detector.Arm(&k.detector, reference)
	m.tally(k.keyState, +1)
}

func (m *Monitor) startLearning(k key) {
	m.clear(k, learning)
	m.tally(k.keyState, +1)
}

// clear takes a key out of the counts and drops its test and its reference.
func (m *Monitor) clear(k key, next status) {
	m.tally(k.keyState, -1)
	m.setLearning(k, nil)
	k.reference = nil
	*k.keyState = keyState{
		status: next, stateDirty: true, referenceDirty: k.referenceDirty,
		lastSeen: k.lastSeen, fingerprint: m.fingerprint, supplied: k.supplied, bucketHash: k.bucketHash,
	}
}

// setLearning replaces a key's learning scores and keeps the count of learners.
func (m *Monitor) setLearning(k key, scores []float64) {
	m.learners += min(len(scores), 1) - min(len(k.learning), 1)
	k.learning = scores
}

// roomToLearn reports whether one more key may start to learn. A learner
// reserves its whole reference: if learners shared the memory as they grew,
// they could fill it with none of them able to finish.
func (m *Monitor) roomToLearn() bool {
	return int64(m.learners+1)*int64(m.settings.ReferenceSize)*8 <= m.settings.LearningMemory
}

// canStart reports whether a new key of this name could use its first score.
func (m *Monitor) canStart(name []byte) bool {
	if m.roomToLearn() {
		return true
	}
	supplied, _ := m.references.resolve(string(name))
	return supplied != nil
}

// learn adds a score to a key's future reference, unless there is no room.
func (m *Monitor) learn(k key, score float64) bool {
	n := len(k.learning)
	if n == 0 {
		if !m.roomToLearn() {
			return false
		}
		m.learners++
	}
	if n == cap(k.learning) {
		capacity := max(min(max(4*n, 16), m.settings.ReferenceSize), n+1)
		k.learning = append(make([]float64, 0, capacity), k.learning...)
	}
	k.learning = append(k.learning, score)
	k.referenceDirty = true
	if n+1 >= m.settings.ReferenceSize {
		reference, err := m.detector.Prepare(k.learning)
		if err != nil {
			// Scores are finite and ReferenceSize is validated at start.
			panic(fmt.Sprintf("monitor: learned reference of %d scores: %v", n+1, err))
		}
		m.arm(k, reference, IdentifyReference(k.learning), Learned)
	}
	return true
}
