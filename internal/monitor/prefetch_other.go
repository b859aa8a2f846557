//go:build !amd64 || purego

package monitor

import "unsafe"

func prefetch(unsafe.Pointer, uintptr) {}
