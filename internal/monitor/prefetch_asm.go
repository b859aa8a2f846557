//go:build amd64 && !purego

package monitor

import "unsafe"

// prefetch asks the processor to load the cache lines of size bytes at p.
//
//go:noescape
func prefetch(p unsafe.Pointer, size uintptr)
