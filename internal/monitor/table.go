package monitor

import (
	"hash/maphash"
	"iter"

	"github.com/cespare/xxhash/v2"
)

const (
	chunkKeys     = 128
	maxSlabChunks = 128
)

// keyTable maps names to slots. It is used in place of a Go map so that Route
// can prefetch each step of a lookup, which decides the rate at a million keys.
// Slots never move, and their order does not depend on the hash seed.
type keyTable struct {
	seed   maphash.Seed
	index  []indexEntry // open addressing, linear probing, at most half full
	chunks [][]key      // as slices, since the nil check of an array pointer is a cache miss
	used   int32        // slots ever handed out
	free   []int32
}

type indexEntry struct {
	hash uint32
	slot int32 // plus one, so that zero is an empty entry
}

func newKeyTable() keyTable {
	return keyTable{seed: maphash.MakeSeed(), index: make([]indexEntry, 16)}
}

func (t *keyTable) len() int { return int(t.used) - len(t.free) }

func (t *keyTable) mask() uint32 { return uint32(len(t.index) - 1) }

func (t *keyTable) hash(name []byte) uint32 { return uint32(maphash.Bytes(t.seed, name)) }

func (t *keyTable) at(slot int32) *key {
	return &t.chunks[uint32(slot)/chunkKeys][uint32(slot)%chunkKeys]
}

// candidate returns the first key with this hash, without comparing names, or nil.
func (t *keyTable) candidate(hash uint32) *key {
	for i := hash & t.mask(); t.index[i].slot != 0; i = (i + 1) & t.mask() {
		if e := t.index[i]; e.hash == hash {
			return t.at(e.slot - 1)
		}
	}
	return nil
}

// position returns the index entry of a name, or the empty one where it would go.
func (t *keyTable) position(name []byte, hash uint32) uint32 {
	for i := hash & t.mask(); ; i = (i + 1) & t.mask() {
		if e := t.index[i]; e.slot == 0 || e.hash == hash && t.at(e.slot-1).named(name) {
			return i
		}
	}
}

func (t *keyTable) find(name []byte) (*key, bool) {
	e := t.index[t.position(name, t.hash(name))]
	if e.slot == 0 {
		return nil, false
	}
	return t.at(e.slot - 1), true
}

// add returns a vacant key for a name that the table lacks.
func (t *keyTable) add(name []byte) *key {
	if 2*(t.len()+1) > len(t.index) {
		t.grow()
	}
	slot := t.takeSlot()
	hash := t.hash(name)
	t.index[t.position(name, hash)] = indexEntry{hash, slot + 1}
	k := t.at(slot)
	k.setName(name)
	return k
}

func (t *keyTable) takeSlot() int32 {
	if n := len(t.free); n > 0 {
		slot := t.free[n-1]
		t.free = t.free[:n-1]
		return slot
	}
	if int(t.used) == len(t.chunks)*chunkKeys {
		// Slabs grow with the table, up to a size that huge pages can back.
		slab := make([][chunkKeys]key, min(max(len(t.chunks)/8, 1), maxSlabChunks))
		preferHugePages(slab)
		for i := range slab {
			t.chunks = append(t.chunks, slab[i][:])
		}
	}
	t.used++
	return t.used - 1
}

func (t *keyTable) grow() {
	old := t.index
	t.index = make([]indexEntry, 2*len(old))
	preferHugePages(t.index)
	for _, e := range old {
		if e.slot != 0 {
			t.place(e)
		}
	}
}

func (t *keyTable) place(e indexEntry) {
	i := e.hash & t.mask()
	for t.index[i].slot != 0 {
		i = (i + 1) & t.mask()
	}
	t.index[i] = e
}

// remove frees the slot of a name that the table has.
func (t *keyTable) remove(name []byte) {
	i := t.position(name, t.hash(name))
	slot := t.index[i].slot - 1
	*t.at(slot) = key{}
	t.free = append(t.free, slot)

	// Entries behind the hole may have probed past it.
	t.index[i] = indexEntry{}
	for i = (i + 1) & t.mask(); t.index[i].slot != 0; i = (i + 1) & t.mask() {
		e := t.index[i]
		t.index[i] = indexEntry{}
		t.place(e)
	}
}

func (t *keyTable) all() iter.Seq[*key] {
	return func(yield func(*key) bool) {
		for slot := range t.used {
			if k := t.at(slot); k.status != vacant && !yield(k) {
				return
			}
		}
	}
}

// bucketHash is part of the stored format: it decides which pages hold a key.
func bucketHash(name string) uint32 { return uint32(xxhash.Sum64String(name)) }
