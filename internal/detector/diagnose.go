package detector

// WeakShift is the shift, in sd beyond the tolerance, that a reference must be
// able to detect if it is not to count as weak.
const WeakShift = 1.0

// Diagnosis describes how well some scores would serve as a reference.
type Diagnosis struct {
	Size int `json:"size"`
	// Distinct is the number of different values.
	Distinct int `json:"distinct"`
	// TieShare is the share of scores whose value occurs more than once.
	TieShare float64 `json:"tie_share"`
	// Sorted says that the scores vary and are in rising or falling order, so
	// that dependence could not be measured.
	Sorted bool `json:"sorted"`
	// Dependence is the scores per independent score that the test allows for.
	Dependence float64 `json:"dependence"`
	// MeasuredDependence is what the scores show. It is above Dependence when
	// cctm or a fixed setting ignores it, and false alarms are then likely.
	MeasuredDependence float64 `json:"measured_dependence"`
	// EffectiveSize is Size divided by Dependence.
	EffectiveSize int `json:"effective_size"`
	// SmallestShift is as Detector.SmallestShift, and so may be +Inf, which JSON
	// cannot hold.
	SmallestShift float64 `json:"-"`
	Weak          bool    `json:"weak"`
}

// SmallestShift returns the least normal location shift, in sd, under which the
// wealth grows, or +Inf if there is none. It takes the reference as typical of
// its size and untied. A shift just above it takes very long to find.
func (d *Detector) SmallestShift(r *Reference) float64 {
	if d.cctm {
		return r.whole.smallestShift
	}
	return r.table.smallestShift
}

// Weak reports whether the reference is too small or too dependent to detect a
// shift of WeakShift beyond the tolerance.
func (d *Detector) Weak(r *Reference) bool { return d.SmallestShift(r) > d.weakAbove }

// Diagnose describes scores, in their order of arrival, as a reference. It
// fails where Prepare does.
func (d *Detector) Diagnose(scores []float64) (Diagnosis, error) {
	r, err := d.Prepare(scores)
	if err != nil {
		return Diagnosis{}, err
	}
	distinct, tied := 0, 0
	for rest := new(workspace).sorted(scores); len(rest) > 0; distinct++ {
		run := 1
		for run < len(rest) && rest[run] == rest[0] {
			run++
		}
		if run > 1 {
			tied += run
		}
		rest = rest[run:]
	}
	return Diagnosis{
		Size:               r.Size(),
		Distinct:           distinct,
		TieShare:           float64(tied) / float64(r.Size()),
		Sorted:             distinct > 1 && isSorted(scores),
		Dependence:         r.Dependence(),
		MeasuredDependence: grid[r.measured],
		EffectiveSize:      int(float64(r.Size()) / r.Dependence()),
		SmallestShift:      d.SmallestShift(r),
		Weak:               d.Weak(r),
	}, nil
}
