package pipeline

import (
	"os"
	"sync"
	"time"
)

// A checkpoint of many keys is hundreds of writes from a buffer of hundreds of
// megabytes. This file keeps both from delaying alarms.

// uploadShare is the part of a worker's time, as 1 in this many, that an upload
// gets while records are waiting. It gets all the time that they leave.
const uploadShare = 4

// uploadPace accounts for the time that one upload has taken from records.
type uploadPace struct {
	began time.Time
	spent time.Duration
}

func (p uploadPace) allowsStep(now time.Time, recordsWaiting bool) bool {
	return !recordsWaiting || p.spent*uploadShare <= now.Sub(p.began)
}

// snapshotBuffers lets partitions, whose checkpoints are staggered, share the
// memory for them.
var snapshotBuffers sync.Pool

// takeSnapshotBuffer returns a buffer of at least size bytes whose pages are
// mapped. Mapping them can take several times as long as filling them, so a
// worker has it done beside its records.
func takeSnapshotBuffer(size int) []byte {
	if pooled, ok := snapshotBuffers.Get().(*[]byte); ok && cap(*pooled) >= size {
		return *pooled
	}
	buffer := make([]byte, size+size/8) // partitions differ a little, and grow
	for i := 0; i < len(buffer); i += os.Getpagesize() {
		buffer[i] = 1
	}
	return buffer
}

func releaseSnapshotBuffer(buffer []byte) { snapshotBuffers.Put(&buffer) }
