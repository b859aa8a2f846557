package monitor

import "fmt"

// Keys are hashed into buckets, and each bucket is stored as two pages: the
// state, which every score changes, and the references, which seldom change. A
// snapshot appends the changed entries to a page, and rewrites it only when
// that would leave it too wasteful. So the cost of a checkpoint follows the
// number of changed keys, and one key can be read without reading them all.

const (
	// PagesPerBucket is the number of pages of a bucket. They have consecutive ids.
	PagesPerBucket = 2
	statePage      = 0
	referencePage  = 1

	maxBucketKeys = 256 // on average
	maxAppends    = 64
)

// Page is the stored form of part of a bucket.
type Page struct {
	ID   int
	Data []byte
	// Appends counts the pieces that came after the page's first. In a Snapshot,
	// Data replaces the page if it is zero and extends the page if it is not.
	Appends int
}

// Snapshot is what has changed since the previous Snapshot or Load.
type Snapshot struct {
	// Buckets is a power of two. When it changes, every page is replaced.
	Buckets int
	Pages   []Page
	// Buffer backs the pages, and can serve a later Snapshot once they are stored.
	Buffer []byte
}

type pageStats struct {
	size, appends int
	// reusable is false when the stored page is unknown or has a forgotten key.
	reusable bool
}

// BucketOf returns the bucket of a key.
func BucketOf(name string, buckets int) int { return int(bucketHash(name)) & (buckets - 1) }

func (m *Monitor) firstPage(k *key) int {
	return int(k.bucketHash) & (len(m.pages)/PagesPerBucket - 1) * PagesPerBucket
}

func (m *Monitor) rewritePages(k *key) {
	if m.pages != nil {
		first := m.firstPage(k)
		clear(m.pages[first : first+PagesPerBucket])
	}
}

// RewriteAll makes the next Snapshot complete, for when an earlier one was lost.
func (m *Monitor) RewriteAll() { m.pages = nil }

// StoredStateBytes is about what a Snapshot needs when every key has had a score.
func (m *Monitor) StoredStateBytes() (size int) {
	for id := statePage; id < len(m.pages); id += PagesPerBucket {
		size += m.pages[id].size
	}
	return size
}

// Snapshot encodes the changes into buffer, which may be nil. The caller must
// store the result before it takes another, or call RewriteAll.
func (m *Monitor) Snapshot(buffer []byte) Snapshot {
	m.fitBuckets()
	pages, buffer := m.planPages(m.measurePages(), buffer)
	for k := range m.keys.all() {
		first := m.firstPage(k)
		if p := pages[first+statePage]; p != nil && (p.Appends == 0 || k.stateDirty) {
			p.Data = appendState(p.Data, k)
		}
		if p := pages[first+referencePage]; p != nil && p.Appends == 0 {
			p.Data = appendReference(p.Data, k, 0)
		} else if p != nil && k.referenceDirty {
			p.Data = appendReference(p.Data, k, int(k.savedScores))
		}
		k.stateDirty, k.referenceDirty, k.savedScores = false, false, uint32(len(k.learning))
	}

	snapshot := Snapshot{Buckets: len(m.pages) / PagesPerBucket, Buffer: buffer}
	for _, p := range pages {
		if p != nil {
			snapshot.Pages = append(snapshot.Pages, *p)
		}
	}
	return snapshot
}

// fitBuckets keeps the number of buckets in step with the number of keys, with
// enough slack that a steady number of keys never resizes it.
func (m *Monitor) fitBuckets() {
	needed := 1
	for needed*maxBucketKeys < m.keys.len() {
		needed *= 2
	}
	if buckets := len(m.pages) / PagesPerBucket; buckets < needed || buckets > 4*needed {
		m.pages = make([]pageStats, needed*PagesPerBucket)
	}
}

// pageNeed gives the bytes of a page's entries: all, the changed, and those of
// learning scores.
type pageNeed struct{ whole, changed, learning int }

func (m *Monitor) measurePages() []pageNeed {
	needs := make([]pageNeed, len(m.pages))
	for k := range m.keys.all() {
		first := m.firstPage(k)
		state, reference := &needs[first+statePage], &needs[first+referencePage]
		state.whole += stateSize(k)
		if k.stateDirty {
			state.changed += stateSize(k)
		}
		reference.whole += referenceSize(k, 0)
		reference.learning += 8 * len(k.learning)
		if k.referenceDirty {
			reference.changed += referenceSize(k, int(k.savedScores))
		}
	}
	return needs
}

// planPages decides for each page whether it is kept (nil), extended or
// replaced, and gives it its share of the buffer.
func (m *Monitor) planPages(needs []pageNeed, buffer []byte) ([]*Page, []byte) {
	pages, sizes, total := make([]*Page, len(m.pages)), make([]int, len(m.pages)), 0
	for id, need := range needs {
		stats := &m.pages[id]
		// A quarter of waste keeps a watched key within 1 KiB. Learning scores
		// arrive in many small entries, so they are allowed more.
		allowed := need.whole + need.whole/4 + need.learning
		switch {
		case !stats.reusable || stats.size+need.changed > allowed || need.changed > 0 && stats.appends >= maxAppends:
			*stats = pageStats{size: need.whole, reusable: true}
			sizes[id] = need.whole
		case need.changed > 0:
			stats.size += need.changed
			stats.appends++
			sizes[id] = need.changed
		default:
			continue
		}
		pages[id] = &Page{ID: id, Appends: stats.appends}
		total += sizes[id]
	}
	if cap(buffer) < total {
		buffer = make([]byte, total)
	}
	rest := buffer[:total]
	for id, p := range pages {
		if p != nil {
			p.Data, rest = rest[:0:sizes[id]], rest[sizes[id]:]
		}
	}
	return pages, buffer
}

// Load adds the keys of one of the stored buckets. If its pages are corrupt it
// adds none. Buckets that are never loaded are replaced by the next Snapshot.
func (m *Monitor) Load(buckets int, pages [PagesPerBucket]Page) error {
	if len(m.pages) != buckets*PagesPerBucket {
		m.pages = make([]pageStats, buckets*PagesPerBucket)
	}
	loaded, err := m.readBucket(pages)
	if err != nil {
		for _, k := range loaded {
			m.forget(k)
		}
		return err
	}
	for _, p := range pages {
		m.pages[p.ID] = pageStats{len(p.Data), p.Appends, true}
	}
	return nil
}

func (m *Monitor) readBucket(pages [PagesPerBucket]Page) (loaded []*key, err error) {
	for r := (pageReader{data: pages[statePage].Data}); len(r.data) > 0; {
		before := m.keys.len()
		k, err := m.readState(&r)
		if err != nil {
			return loaded, err
		}
		if m.keys.len() > before {
			loaded = append(loaded, k)
		}
		if m.firstPage(k) != pages[statePage].ID {
			return loaded, fmt.Errorf("%w: key %q is in the wrong bucket", ErrCorrupt, k.name)
		}
	}
	if err := m.readReferences(pages[referencePage].Data); err != nil {
		return loaded, err
	}
	for _, k := range loaded {
		if err := m.attach(k); err != nil {
			return loaded, err
		}
	}
	return loaded, nil
}
