package broker

import (
	"encoding/binary"
	"errors"
)

// Record is one Kafka record. Its slices point into a buffer that is reused.
type Record struct {
	Offset int64
	// Time is in milliseconds since the Unix epoch: the producer's, or the
	// broker's on a topic with LogAppendTime. It is -1 when there is none.
	Time int64
	// Key and Value are nil when null.
	Key, Value []byte

	headers []byte // still encoded, from their count on
}

// Header is a record header. Value is nil when null.
type Header struct {
	Key   string
	Value []byte
}

// Headers decodes the record's headers. Their values are valid as long as the
// record is.
func (r *Record) Headers() []Header {
	var headers []Header
	walkHeaders(r.headers, func(key, value []byte) { headers = append(headers, Header{string(key), value}) })
	return headers
}

var (
	errMalformedRecord = errors.New("a record's lengths do not add up")
	errRecordOrder     = errors.New("record offsets are out of order")
	errRecordCount     = errors.New("it holds more records than its header says")
)

// cursor is a position among the records of one uncompressed batch.
type cursor struct {
	data []byte
	left int // records not yet decoded

	firstOffset          int64
	lastDelta, prevDelta int64
	time                 int64
	timeMask             int64 // zero when records' own times do not count
}

func newCursor(h *batchHeader, records []byte) cursor {
	c := cursor{
		data: records, left: h.count(),
		firstOffset: h.firstOffset(), lastDelta: h.lastOffsetDelta(), prevDelta: -1,
		time: h.firstTime(), timeMask: -1,
	}
	if h.attributes()&logAppendTimeBit != 0 {
		c.time, c.timeMask = h.maxTime(), 0
	}
	return c
}

// decode fills dst, which must be no longer than c.left.
func (c *cursor) decode(dst []Record) error {
	data, prevDelta := c.data, c.prevDelta
	for i := range dst {
		length, at := varint(data, 0)
		if length < 1 || length > int64(len(data)-at) {
			return errMalformedRecord
		}
		end := at + int(length)
		b := data[:end]
		data = data[end:]

		timeDelta, at := varint(b, at+1) // past the unused attributes
		offsetDelta, at := varint(b, at)
		r := &dst[i]
		r.Key, at = field(b, at)
		r.Value, at = field(b, at)
		if at >= len(b) {
			return errMalformedRecord
		}
		r.headers = b[at:]
		if noHeaders := at == len(b)-1 && b[at] == 0; !noHeaders && !walkHeaders(b[at:], nil) {
			return errMalformedRecord
		}
		if offsetDelta <= prevDelta || offsetDelta > c.lastDelta {
			return errRecordOrder
		}
		prevDelta = offsetDelta
		r.Offset, r.Time = c.firstOffset+offsetDelta, c.time+timeDelta&c.timeMask
	}
	c.data, c.prevDelta, c.left = data, prevDelta, c.left-len(dst)
	if c.left == 0 && len(data) > 0 {
		return errRecordCount
	}
	return nil
}

// walkHeaders reports whether b is exactly a list of headers, and shows each
// to visit unless that is nil.
func walkHeaders(b []byte, visit func(key, value []byte)) bool {
	count, at := varint(b, 0)
	for ; count > 0 && at < len(b); count-- {
		var key, value []byte
		key, at = field(b, at)
		value, at = field(b, at)
		if visit != nil {
			visit(key, value)
		}
	}
	return count == 0 && at == len(b)
}

// varint returns the zigzag varint at b[at:] and the position after it. On
// failure that position is past len(b), and so is that of every later read,
// which lets a record be checked once, at its end.
func varint(b []byte, at int) (int64, int) {
	if at >= len(b) {
		return 0, len(b) + 1
	}
	v, n := binary.Varint(b[at:])
	if n <= 0 {
		return 0, len(b) + 1
	}
	return v, at + n
}

// field returns the length-prefixed bytes at b[at:], and fails as varint does.
func field(b []byte, at int) ([]byte, int) {
	length, at := varint(b, at)
	if length < 0 {
		return nil, at
	}
	if length > int64(len(b)-at) {
		return nil, len(b) + 1
	}
	end := at + int(length)
	return b[at:end:end], end
}
