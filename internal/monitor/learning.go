package monitor

import "fmt"

// With many keys learning, a write to each one's buffer misses the caches and
// the TLB. So the scores of the buffer's last, partial block wait in the key's
// unused history, and k.learning has only their length until flushed.
const learningBlock = 16

// learned returns the key's learning scores, all in place.
func (k *key) learned() []float64 {
	n := len(k.learning)
	copy(k.learning[n-n%learningBlock:], k.history.staging()[:])
	return k.learning
}

// setLearning replaces a key's learning scores and keeps the count of learners.
func (m *Monitor) setLearning(k *key, scores []float64) {
	m.learners += min(len(scores), 1) - min(len(k.learning), 1)
	k.learning = scores
	copy(k.history.staging()[:], scores[len(scores)-len(scores)%learningBlock:])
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
func (m *Monitor) learn(k *key, score float64) bool {
	n := len(k.learning)
	if n == 0 {
		if !m.roomToLearn() {
			return false
		}
		m.learners++
	}
	if n == cap(k.learning) {
		capacity := max(min(max(8*n, learningBlock), m.settings.ReferenceSize), n+1)
		k.learning = append(make([]float64, 0, capacity), k.learning...)
	}
	k.learning, k.history.staging()[n%learningBlock] = k.learning[:n+1], score
	if (n+1)%learningBlock == 0 {
		copy(k.learning[n+1-learningBlock:], k.history.staging()[:])
	}
	k.referenceDirty = true
	if n+1 >= m.settings.ReferenceSize {
		reference, err := m.detector.Prepare(k.learned())
		if err != nil {
			// Scores are finite and ReferenceSize is validated at start.
			panic(fmt.Sprintf("monitor: learned reference of %d scores: %v", n+1, err))
		}
		m.arm(k, reference, IdentifyReference(k.learning), Learned)
	}
	return true
}
