package detector

import "math"

const maxEta = 0.5

// bettor is the paper's bettor: it stakes η on the rank's side of ½ and learns
// η by the online Newton step.
type bettor struct {
	eta       float64
	curvature float64 // the paper's a
	// The wealth is mantissa·2^exponent, which no stream can push out of range.
	mantissa float64
	exponent int64
}

func newBettor() bettor { return bettor{curvature: 1, mantissa: 1} }

func (b *bettor) logWealth() float64 {
	return ln(b.mantissa) + float64(float64(b.exponent)*math.Ln2)
}

// onsRule holds the settings that all bettors share.
type onsRule struct{ clip, smoothingSquared float64 }

// scale returns the paper's constant 𝒞, which keeps the factor within
// [0, 2] for a band no wider than widest.
func (o *onsRule) scale(widest float64) float64 {
	return 1 / (0.5 + float64(math.Sqrt(1+o.smoothingSquared)*widest))
}

// step settles the bet on rank p, if live, and learns from it (the paper's
// Algorithms 1 and 2). width is the band's ε(p).
func (o *onsRule) step(b *bettor, p, width, scale float64, live bool) {
	eta, lead := b.eta, p-0.5
	size := math.Sqrt(float64(eta*eta) + o.smoothingSquared)
	factor := 1 + float64(scale*(float64(eta*lead)-float64(size*width)))
	if live && math.Abs(eta) >= o.clip {
		mantissa, carry := split(b.mantissa * factor)
		b.mantissa, b.exponent = mantissa, b.exponent+carry
	}
	gradient := scale * (float64(lead*size) - float64(eta*width)) / (size * factor)
	b.curvature += float64(gradient * gradient)
	eta += 4 * gradient / b.curvature
	if math.Abs(eta) > maxEta {
		eta = math.Copysign(maxEta, eta)
	}
	b.eta = eta
}

// smallestShift returns the least normal shift that the bettor stakes on. η
// settles near 12·(lead − ε)/𝒞, and must pass the clip.
func (o *onsRule) smallestShift(width, scale float64) float64 {
	return shiftWithLead(width + o.clip*scale/12)
}

// shiftWithLead returns the normal shift μ, in sd, whose mean rank Φ(μ/√2) is
// ½ + lead, or +Inf.
func shiftWithLead(lead float64) float64 {
	if lead >= 0.5 {
		return math.Inf(1)
	}
	return float64(math.Sqrt2 * normalQuantile(0.5+lead))
}
