package arena

import (
	"syscall"
	"unsafe"
)

const (
	// hugePage is the size of one on amd64, and on arm64 with 4 KiB pages.
	hugePage = 2 << 20
	// madvCollapse moves a range to huge pages once. Unlike MADV_HUGEPAGE it leaves no advice behind, which would
	// apply to whatever the Go heap later keeps there. Kernels before 6.1 refuse it.
	madvCollapse = 25
)

// Large returns n zeros. If they fill several huge pages it asks for those, since
// touching ordinary pages for the first time can cost more than a simulation.
func Large(n int) []float64 {
	x := make([]float64, n)
	if 8*n < 2*hugePage {
		return x
	}
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&x[0])), 8*n)
	aligned := bytes[-uintptr(unsafe.Pointer(&x[0]))%hugePage:]
	aligned = aligned[:len(aligned)/hugePage*hugePage]

	// The kernel collapses only ranges of which it has mapped a part.
	for i := 0; i < len(aligned); i += hugePage {
		aligned[i] = 0
	}
	_ = syscall.Madvise(aligned, madvCollapse) // if it fails, ordinary pages serve
	return x
}
