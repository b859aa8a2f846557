package detector

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
)

// The stored form of a Reference, little-endian:
//
//	form        1 byte: formSketch or formWhole
//	dependence  1 byte: grid class of the estimate
//	size        uint32
//	mean        float64
//	median      float64
//	edges       19 × (score float64, first gap uint16, last gap uint16)
//	scores      size × float64 in rising order, in formWhole only
//	checksum    CRC-32C of all the above
const (
	formSketch = 1
	formWhole  = 2

	headerBytes   = 22
	edgeBytes     = 12
	checksumBytes = 4
	sketchBytes   = headerBytes + edgeCount*edgeBytes + checksumBytes
)

// ErrNeedsWholeReference reports that cctm was given a reference that the
// portfolio stored, which lacks the individual scores.
var ErrNeedsWholeReference = errors.New("the reference was stored as bins by the portfolio method, and cctm needs all its scores")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// EncodedSize returns the number of bytes that Append adds.
func (r *Reference) EncodedSize() int {
	if r.whole == nil {
		return sketchBytes
	}
	return sketchBytes + 8*r.Size()
}

// Append appends the stored form. That depends on the method and on no other
// setting, so it outlives a change of them.
func (r *Reference) Append(b []byte) []byte {
	le, start := binary.LittleEndian, len(b)
	b = append(slices.Grow(b, r.EncodedSize()), formSketch, r.measured)
	b = le.AppendUint32(b, r.size)
	b = le.AppendUint64(b, math.Float64bits(r.mean))
	b = le.AppendUint64(b, math.Float64bits(r.median))
	for i, tie := range &r.ties {
		b = le.AppendUint64(b, math.Float64bits(r.edges[i]))
		b = le.AppendUint16(le.AppendUint16(b, tie.first), tie.last)
	}
	if r.whole != nil {
		b[start] = formWhole
		for _, k := range r.whole.sorted {
			b = le.AppendUint64(b, math.Float64bits(k.score()))
		}
	}
	return le.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
}

// DecodeReference reads exactly what Append wrote, under this Detector's
// settings, and does not keep b. The portfolio reads both methods' forms; cctm
// returns ErrNeedsWholeReference for the portfolio's.
func (d *Detector) DecodeReference(b []byte) (*Reference, error) {
	le := binary.LittleEndian
	if len(b) < sketchBytes {
		return nil, damagedReference(fmt.Sprintf("it has %d bytes, and the least is %d", len(b), sketchBytes))
	}
	body := b[:len(b)-checksumBytes]
	if crc32.Checksum(body, castagnoli) != le.Uint32(b[len(body):]) {
		return nil, damagedReference("its checksum does not match")
	}
	form := b[0]
	if form != formSketch && form != formWhole {
		return nil, fmt.Errorf("stored reference has form %d, which this version cannot read", form)
	}
	float := func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }
	r := &Reference{measured: b[1], size: le.Uint32(b[2:]), mean: float(b[6:]), median: float(b[14:])}
	body = body[headerBytes:]
	for i := range r.ties {
		r.edges[i], r.ties[i] = float(body), gapRange{le.Uint16(body[8:]), le.Uint16(body[10:])}
		body = body[edgeBytes:]
	}
	r.edges[edgeCount] = math.Inf(1)
	switch {
	case r.size < MinReferenceSize || r.size > math.MaxInt32 || r.measured >= dependenceClasses || !finite(r.mean) || !finite(r.median):
		return nil, damagedReference("a value is out of range")
	case form == formSketch && len(body) != 0, form == formWhole && uint64(len(body)) != 8*uint64(r.size):
		return nil, damagedReference("its length does not match its size")
	case !r.consistent(r.sketchSize()):
		return nil, damagedReference("its bins contradict each other")
	case d.cctm && form == formSketch:
		return nil, ErrNeedsWholeReference
	}
	if d.cctm {
		sorted := make([]sortKey, r.size)
		for i := range sorted {
			sorted[i] = keyOf(float(body[8*i:]))
		}
		if !slices.IsSorted(sorted) || !finite(sorted[0].score()) || !finite(sorted[len(sorted)-1].score()) {
			return nil, damagedReference("its scores are not finite and in order")
		}
		r.whole = d.newWholeReference(sorted)
	}
	r.table = d.tableFor(r)
	return r, nil
}

func damagedReference(cause string) error {
	return errors.New("stored reference is damaged: " + cause)
}
