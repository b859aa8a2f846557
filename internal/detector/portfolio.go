package detector

func (d *Detector) stepPortfolio(s *State, r *Reference, x float64) bool {
	t := r.table
	bin := countEdgesBelow(&r.edges, x)
	factors, p := &t.factors[bin], binRanks[bin]
	if r.onEdge(bin, x) {
		var mixed lanes
		factors, p = &mixed, r.mixTie(bin, &mixed)
		if t.dependence > 1 {
			raise(&mixed, t.power, t.roots)
		}
	}
	live := s.watched > d.warmup
	d.ons.step(&s.ons, p, t.band, t.scale, live)
	if !live {
		return false
	}
	s.betSum = settle(&s.runs, factors, &betShares, stake(s.watched-d.warmup))
	if s.betSum < d.quietBets && float32(s.ons.exponent+1)*s.temper < d.quietONS {
		return false
	}
	return d.LogWealth(s) >= d.logThreshold
}

// factors returns the plain factors and the binned rank of x. Those of a tie
// are written to mixed.
func (r *Reference) factors(x float64, mixed *lanes) (*lanes, float64) {
	bin := countEdgesBelow(&r.edges, x)
	if r.onEdge(bin, x) {
		return mixed, r.mixTie(bin, mixed)
	}
	return &r.table.plain[bin], binRanks[bin]
}

// mixTie averages the plain factors and the rank over the gaps of a score that
// equals an edge. Breaking the tie at random would give the same in the mean.
func (r *Reference) mixTie(bin int, mixed *lanes) (rank float64) {
	var shares [binCount]float32
	bins, rank := r.spread(bin, r.sketchSize(), &shares)
	mix(mixed, r.table.plain[bin:bin+bins], &shares)
	return rank
}

// fixedWealth returns the fixed bets' part of the wealth, staked or not, after
// the warm-up.
func (d *Detector) fixedWealth(s *State) float64 {
	return float64(s.betSum) + float64((1-onsShare)*unspent(s.watched-d.warmup))
}

// onsLogWealth returns the logarithm of the ONS bettor's part of the wealth.
func (s *State) onsLogWealth() float64 {
	return logONSShare + float64(s.ons.logWealth()*float64(s.temper))
}
