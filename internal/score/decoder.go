// Package score turns Kafka record values and the rows of files into keys and
// finite scores, or says why it cannot.
package score

import (
	"bytes"
	"encoding/binary"
)

// Limits on one record. Past them it is rejected.
const (
	MaxValueBytes = 8 << 20
	MaxKeyBytes   = 1024
	maxDepth      = 128
)

var byteOrderMark = []byte("\ufeff")

// A Decoder reads records. It is not safe for concurrent use.
type Decoder struct {
	root      node
	score     field
	keyFields []field
	// keyIsOptional lets the record key stand in for an absent key field.
	keyIsOptional bool

	layout layout
	// stencils stays empty with key fields, whose places it would not note.
	stencils stencils
	keys     keyBuffer
	scratch  []byte
}

// NewDecoder returns a decoder that finds the score at the path scoreField. The
// key is made of keyFields or, with none, is the record's own.
func NewDecoder(scoreField string, keyFields []string) *Decoder {
	d := &Decoder{}
	d.score = d.root.want(scoreField)
	d.score.nested.isScore, d.score.flat.isScore = true, true
	for _, path := range keyFields {
		d.keyFields = append(d.keyFields, d.root.want(path))
	}
	return d
}

// Reset frees the keys returned so far. Call it between batches.
func (d *Decoder) Reset() { d.keys.reset() }

// Decode returns a record's key and score, or the reason why it has none. A nil
// value is a tombstone. The key is valid until Reset, and while recordKey and
// value are. Once its buffers have grown, Decode does not allocate.
func (d *Decoder) Decode(recordKey, value []byte) (key []byte, score float64, reason Reason) {
	if len(value) > MaxValueBytes {
		return nil, 0, TooLarge
	}
	if d.keyFields != nil {
		d.root.forgetChildren()
	}
	if len(value) > 0 && isDigit(value[0]) {
		if score, reason = parseText(value); reason == NotNumber {
			reason = BadJSON
		}
	} else if x, ok := d.stencils.of(value).match(value); ok {
		score = x
	} else if x, ok := d.layout.match(value); ok {
		if score = x; d.keyFields == nil {
			d.stencils.missed(value, d.layout.scoreAt)
		}
	} else {
		value, score, reason = d.decodeValue(value)
	}
	if reason != OK {
		return nil, 0, reason
	}
	if d.keyFields == nil || d.keyIsOptional && d.keyFields[0].found() == nil {
		if n := len(recordKey); n >= 8 && n <= 16 && (wordIn(recordKey, 0)|wordIn(recordKey, n-8))&highBits == 0 {
			return recordKey, score, OK
		}
		key, reason = recordKey, CheckKey(recordKey)
	} else {
		key, reason = d.joinKey(value)
	}
	if reason != OK {
		return nil, 0, reason
	}
	return key, score, OK
}

func (d *Decoder) joinKey(doc []byte) ([]byte, Reason) {
	return d.keys.join(len(d.keyFields), func(i int) []byte { return d.text(doc, d.keyFields[i]) })
}

// decodeJSON reads the object or array that starts at doc[0].
func (d *Decoder) decodeJSON(doc []byte) (float64, Reason) {
	d.root.forgetChildren()
	end := d.scanValue(doc, 0, doc[0], &d.root, 0)
	if end < 0 {
		return 0, Reason(-end)
	}
	if _, end = skipSpace(doc, end); end != len(doc) {
		return 0, BadJSON
	}
	n := d.score.found()
	if n == nil {
		return 0, MissingScore
	}
	raw := doc[n.start:n.end]
	if raw[0] == '"' {
		return parseText(d.unquote(raw))
	}
	if raw[0] <= '9' {
		d.layout.missed(doc, n, d.keyFields)
	}
	return parseText(raw)
}

// decodeValue reads a value that has no known layout. It returns
// the part of the value to which the fields' places refer.
func (d *Decoder) decodeValue(value []byte) (doc []byte, score float64, reason Reason) {
	if value == nil {
		return nil, 0, Tombstone
	}
	if payload, framed := registryPayload(value); framed {
		// A JSON Schema serializer puts plain JSON behind the same frame.
		if len(payload) > 0 && payload[0] == '{' {
			if score, ok := d.layout.match(payload); ok {
				return payload, score, OK
			}
			if score, reason = d.decodeJSON(payload); reason != BadJSON {
				return payload, score, reason
			}
		}
		return nil, 0, SchemaRegistry
	}
	doc = bytes.TrimPrefix(value, byteOrderMark)
	c, i := skipSpace(doc, 0)
	if doc = doc[i:]; c == '{' || c == '[' {
		score, reason = d.decodeJSON(doc)
		return doc, score, reason
	}
	if c == '"' {
		end, _ := scanString(doc, 0)
		if _, rest := skipSpace(doc, end); rest != len(doc) {
			return nil, 0, BadJSON
		}
		score, reason = parseText(d.unquote(doc[:end]))
	} else if score, reason = parseText(doc); reason == NotNumber {
		reason = BadJSON
	}
	return nil, score, reason
}

// registryPayload strips the frame of Confluent's Schema Registry (a zero byte
// and a schema id) or of AWS Glue's (3, a compression byte and a UUID).
func registryPayload(value []byte) (payload []byte, framed bool) {
	switch {
	case len(value) >= 5 && value[0] == 0 && binary.BigEndian.Uint32(value[1:]) != 0:
		return value[5:], true
	case len(value) >= 18 && value[0] == 3 && (value[1] == 0 || value[1] == 5):
		return value[18:], true
	}
	return nil, false
}

// text returns a scanned field's string, or its number or boolean as written.
// Anything else gives nil. The result is valid until the next use of scratch.
func (d *Decoder) text(doc []byte, f field) []byte {
	n := f.found()
	if n == nil {
		return nil
	}
	switch raw := doc[n.start:n.end]; raw[0] {
	case '"':
		return d.unquote(raw)
	case '{', '[', 'n':
		return nil
	default:
		return raw
	}
}

func (d *Decoder) unquote(quoted []byte) []byte {
	body := quoted[1 : len(quoted)-1]
	if bytes.IndexByte(body, '\\') < 0 {
		return body
	}
	d.scratch = appendUnescaped(d.scratch[:0], body)
	return d.scratch
}
