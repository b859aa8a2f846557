package detector

// Explain names the shift behind an alarm (up, down, wider, narrower, tail_up
// or tail_down) and estimates its first score, counted like N. Call it before
// Hold.
func (d *Detector) Explain(s *State, _ *Reference) (kind string, onsetN uint64) {
	if d.cctm {
		return kindNames[s.ons.direction()], max(1, s.runStart)
	}
	leader, age := s.leader()
	return kindNames[leader], s.n - min(age, s.n) + 1
}

func (b *bettor) direction() kind {
	if b.eta < 0 {
		return kindDown
	}
	return kindUp
}

// leader returns the kind of bet that holds most wealth, and that wealth's mean
// age. Wealth is prior times likelihood, so these are the likeliest kind of
// shift and its expected age.
func (s *State) leader() (leader kind, age uint64) {
	var wealth, aged [kindCount]float64
	for i, b := range bets {
		wealth[b.kind] += float64(s.runs.wealth[i])
		aged[b.kind] += float64(s.runs.aged[i])
	}
	support := wealth
	support[s.ons.direction()] += exp(s.onsLogWealth())
	for k := range kindCount {
		if support[k] > support[leader] {
			leader = k
		}
	}
	if wealth[leader] <= 0 {
		return leader, 1
	}
	return leader, max(1, uint64(min(aged[leader]/wealth[leader]+0.5, 0x1p62)))
}
