//go:build 386 || amd64 || arm || arm64 || loong64 || ppc64le || riscv64 || wasm

package monitor

import "unsafe"

// bytes returns the history's memory, which on these little-endian processors
// is also its stored form. Elsewhere the package does not build, rather than
// write state that other instances would misread.
func (h *history) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(h)), unsafe.Sizeof(*h))
}
