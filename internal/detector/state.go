package detector

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// State is the evidence on one stream. It is flat and comparable. Arm or Decode
// it before any other use.
type State struct {
	// runs is the fixed bets' wealth. While held, runs.wealth is their credit.
	runs runs
	ons  bettor
	// n counts the scores since Arm, and watched those before Hold.
	n, watched uint64
	betSum     float32 // the sum of runs.wealth after the last Step
	temper     float32 // the power to which the ONS bettor's wealth is raised
	// runStart and runSum are cctm's CUSUM.
	runStart uint64
	runSum   float32
	pace     float32 // scales the credit while held
}

// StateSize is the length of a State's stored form.
const StateSize = 200

// N returns the number of scores since Arm. It goes on counting while held.
func (s *State) N() uint64 { return s.n }

// Append appends the stored form: the fields in order, little-endian. It has no
// version of its own; Detector.Fingerprint covers it.
func (s *State) Append(b []byte) []byte {
	b = slices.Grow(b, StateSize)[:len(b)+StateSize]
	out := (*[StateSize]byte)(b[len(b)-StateSize:])
	le := binary.LittleEndian
	for i := range betCount {
		le.PutUint32(out[4*i:], math.Float32bits(s.runs.wealth[i]))
		le.PutUint32(out[64+4*i:], math.Float32bits(s.runs.aged[i]))
	}
	le.PutUint64(out[128:], math.Float64bits(s.ons.eta))
	le.PutUint64(out[136:], math.Float64bits(s.ons.curvature))
	le.PutUint64(out[144:], math.Float64bits(s.ons.mantissa))
	le.PutUint64(out[152:], uint64(s.ons.exponent))
	le.PutUint64(out[160:], s.n)
	le.PutUint64(out[168:], s.watched)
	le.PutUint32(out[176:], math.Float32bits(s.betSum))
	le.PutUint32(out[180:], math.Float32bits(s.temper))
	le.PutUint64(out[184:], s.runStart)
	le.PutUint32(out[192:], math.Float32bits(s.runSum))
	le.PutUint32(out[196:], math.Float32bits(s.pace))
	return b
}

// Decode reads exactly StateSize bytes. It refuses values that no stream could
// have led to, and then leaves s as it was.
func (s *State) Decode(b []byte) error {
	if len(b) != StateSize {
		return fmt.Errorf("stored detector state has %d bytes, not %d", len(b), StateSize)
	}
	in := (*[StateSize]byte)(b)
	le := binary.LittleEndian
	var read State
	for i := range betCount {
		read.runs.wealth[i] = math.Float32frombits(le.Uint32(in[4*i:]))
		read.runs.aged[i] = math.Float32frombits(le.Uint32(in[64+4*i:]))
	}
	read.ons.eta = math.Float64frombits(le.Uint64(in[128:]))
	read.ons.curvature = math.Float64frombits(le.Uint64(in[136:]))
	read.ons.mantissa = math.Float64frombits(le.Uint64(in[144:]))
	read.ons.exponent = int64(le.Uint64(in[152:]))
	read.n = le.Uint64(in[160:])
	read.watched = le.Uint64(in[168:])
	read.betSum = math.Float32frombits(le.Uint32(in[176:]))
	read.temper = math.Float32frombits(le.Uint32(in[180:]))
	read.runStart = le.Uint64(in[184:])
	read.runSum = math.Float32frombits(le.Uint32(in[192:]))
	read.pace = math.Float32frombits(le.Uint32(in[196:]))
	if !read.possible() {
		return errors.New("stored detector state is damaged: a value is out of range")
	}
	*s = read
	return nil
}

// possible checks each field's range. NaN fails every comparison.
func (s *State) possible() bool {
	// Only credit can be negative, and it has no age.
	for i, wealth := range &s.runs.wealth {
		aged := s.runs.aged[i]
		ok := wealth <= maxWealth && aged >= 0 && aged <= maxAged && (wealth >= 0 || aged == 0 && wealth >= restartCredit)
		if !ok {
			return false
		}
	}
	o := &s.ons
	return math.Abs(o.eta) <= maxEta && o.curvature >= 1 && finite(o.curvature) &&
		o.mantissa >= 1 && o.mantissa < 2 && math.Abs(float64(o.exponent)) <= 4*float64(s.watched) &&
		s.watched <= s.n && s.runStart <= s.watched && s.n < 1<<62 &&
		s.betSum >= 0 && s.betSum <= betCount*maxWealth && s.temper > 0 && s.temper <= 1 &&
		finite(float64(s.runSum)) && s.pace > 0 && s.pace <= 1
}
