//go:build 386 || amd64 || arm || arm64 || loong64 || ppc64le || riscv64 || wasm

package monitor

import "unsafe"

// staging returns room for scores in the history of a key that has none yet.
func (h *history) staging() *[learningBlock]float64 {
	return (*[learningBlock]float64)(unsafe.Pointer(&h.scores))
}

// bytes returns the history's memory, which on these little-endian processors
// is also its stored form. Elsewhere the package does not build, rather than
// write state that other instances would misread.
func (h *history) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(h)), unsafe.Sizeof(*h))
}
