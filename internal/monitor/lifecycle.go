package monitor

import "shiftwatch/internal/detector"

// bind gives a key the supplied reference that covers it now, or has it learn one.
func (m *Monitor) bind(k *key) {
	supplied, origin := m.references.resolve(k.name)
	k.supplied = supplied.id()
	if supplied == nil {
		m.startLearning(k)
		return
	}
	m.arm(k, supplied.prepared, supplied.ID, origin)
}

// arm starts a new test against a reference.
func (m *Monitor) arm(k *key, reference *detector.Reference, id ReferenceID, origin Origin) {
	contents := *reference // it may be k's own, which clear wipes
	m.clear(k, watching)
	k.reference, k.referenceID, k.origin = reference, id, origin
	if origin == Learned {
		k.useOwn(contents)
	}
	k.referenceSize = uint32(k.reference.Size())
	k.smallestShift = float32(m.detector.SmallestShift(k.reference))
	k.weak = m.detector.Weak(k.reference)
	m.detector.Arm(&k.detector, k.reference)
	m.tally(k, +1)
}

func (m *Monitor) startLearning(k *key) {
	m.clear(k, learning)
	m.tally(k, +1)
}

// clear takes a key out of the counts and drops its test and its reference.
func (m *Monitor) clear(k *key, next status) {
	m.tally(k, -1)
	m.setLearning(k, nil)
	k.replace(&key{
		status: next, stateDirty: true, referenceDirty: k.referenceDirty,
		lastSeen: k.lastSeen, fingerprint: m.fingerprint, supplied: k.supplied,
	})
}
