package monitor

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"shiftwatch/internal/detector"
)

// ReferenceID is a digest of a reference's scores in their order. It is never zero.
type ReferenceID uint64

// IdentifyReference returns the id of the reference with these scores.
func IdentifyReference(scores []float64) ReferenceID {
	digest := xxhash.New()
	var buffer [1024]byte
	for part := range slices.Chunk(scores, len(buffer)/8) {
		_, _ = digest.Write(AppendScores(buffer[:0], part))
	}
	return ReferenceID(max(digest.Sum64(), 1))
}

func (id ReferenceID) String() string { return fmt.Sprintf("%016x", uint64(id)) }

// MarshalText writes the id as 16 hexadecimal digits.
func (id ReferenceID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (id *ReferenceID) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 16, 64)
	*id = ReferenceID(n)
	return err
}

// Origin says where a reference came from. Its values are part of the stored format.
type Origin uint8

// The origins, in order of precedence.
const (
	ByKey Origin = iota + 1
	ByPrefix
	ByDefault
	FromFile
	Learned
)

var originNames = []string{"", "key", "prefix", "default", "file", "learned"}

func (o Origin) String() string { return originNames[o] }

// MarshalText writes the origin's name.
func (o Origin) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText reads an origin's name.
func (o *Origin) UnmarshalText(text []byte) error {
	i := slices.Index(originNames, string(text))
	if i <= 0 {
		return fmt.Errorf("unknown reference origin %q", text)
	}
	*o = Origin(i)
	return nil
}

// ReferenceInfo names the reference that a key is tested against.
type ReferenceInfo struct {
	ID     ReferenceID `json:"id"`
	Size   int         `json:"size"`
	Origin Origin      `json:"origin"`
}

func (k *key) referenceInfo() ReferenceInfo {
	return ReferenceInfo{k.referenceID, int(k.referenceSize), k.origin}
}

// Reference is a supplied reference, ready for the keys that share it.
type Reference struct {
	ID       ReferenceID
	prepared *detector.Reference
}

// NewReference prepares scores, in arrival order, as a reference for d.
func NewReference(d *detector.Detector, scores []float64) (*Reference, error) {
	prepared, err := d.Prepare(scores)
	if err != nil {
		return nil, err
	}
	return &Reference{IdentifyReference(scores), prepared}, nil
}

func (r *Reference) id() ReferenceID {
	if r == nil {
		return 0
	}
	return r.ID
}

// Scope is the set of keys that a stored reference covers: one key (ByKey), the
// keys that start with Name (ByPrefix), or all (ByDefault, with no Name).
type Scope struct {
	Origin Origin `json:"scope"`
	Name   string `json:"name,omitempty"`
}

// References holds the supplied references. It never changes, so monitors share
// it. A nil *References holds none.
type References struct {
	stored        map[Scope]*Reference
	prefixLengths []int // longest first
	fileByKey     map[string]*Reference
	fileDefault   *Reference
}

// FileReferences prepares the contents of REFERENCE_FILE: scores for all keys,
// scores by key, or neither.
func FileReferences(d *detector.Detector, all []float64, byKey map[string][]float64) (*References, error) {
	r := &References{fileByKey: make(map[string]*Reference, len(byKey))}
	var err error
	if len(all) > 0 {
		if r.fileDefault, err = NewReference(d, all); err != nil {
			return nil, err
		}
	}
	for name, scores := range byKey {
		if r.fileByKey[name], err = NewReference(d, scores); err != nil {
			return nil, fmt.Errorf("key %q: %w", name, err)
		}
	}
	return r, nil
}

// WithStored returns r's file references together with these stored ones, which
// the caller must not change afterwards.
func (r *References) WithStored(stored map[Scope]*Reference) *References {
	next := &References{stored: stored}
	if r != nil {
		next.fileByKey, next.fileDefault = r.fileByKey, r.fileDefault
	}
	for scope := range stored {
		if scope.Origin == ByPrefix && !slices.Contains(next.prefixLengths, len(scope.Name)) {
			next.prefixLengths = append(next.prefixLengths, len(scope.Name))
		}
	}
	slices.Sort(next.prefixLengths)
	slices.Reverse(next.prefixLengths)
	return next
}

// resolve returns the supplied reference that covers a key, or nil.
func (r *References) resolve(name string) (*Reference, Origin) {
	if r == nil {
		return nil, Learned
	}
	if found := r.stored[Scope{ByKey, name}]; found != nil {
		return found, ByKey
	}
	for _, length := range r.prefixLengths {
		if length > len(name) {
			continue
		}
		if found := r.stored[Scope{ByPrefix, name[:length]}]; found != nil {
			return found, ByPrefix
		}
	}
	if found := r.stored[Scope{Origin: ByDefault}]; found != nil {
		return found, ByDefault
	}
	if found := r.fileByKey[name]; found != nil {
		return found, FromFile
	}
	return r.fileDefault, FromFile
}
