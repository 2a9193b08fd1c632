package arena

import (
	"syscall"
	"unsafe"
)

// Large returns n zeros. If they fill several huge pages it asks for those, since
// touching ordinary pages for the first time can cost more than a simulation.
func Large(n int) []float64 {
	const huge = 2 << 20
	x := make([]float64, n)
	if 8*n >= 2*huge {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*n)
		bytes = bytes[-uintptr(unsafe.Pointer(&x[0]))%huge:]
		_ = syscall.Madvise(bytes[:len(bytes)/huge*huge], syscall.MADV_HUGEPAGE) // only a hint
	}
	return x
}
