package vec

import (
	"os"
	"runtime/debug"
	"syscall"
	"testing"
	"unsafe"
)

// guardedPage returns a page of memory between two that fault on any access.
func guardedPage(t *testing.T) []float64 {
	size := os.Getpagesize()
	memory, err := syscall.Mmap(-1, 0, 3*size, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { syscall.Munmap(memory) })
	if err := syscall.Mprotect(memory[size:2*size], syscall.PROT_READ|syscall.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return unsafe.Slice((*float64)(unsafe.Pointer(&memory[size])), size/8)
}

func TestKernelsStayInsideTheirSlices(t *testing.T) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	var pages [6][]float64
	for i := range pages {
		pages[i] = guardedPage(t)
	}
	for _, c := range kernelCases() {
		ForEach(func(isa ISA) {
			defer func() {
				if fault := recover(); fault != nil {
					t.Errorf("%s, %v: %v", c.name, isa, fault)
				}
			}()
			for n := range 140 {
				var low, high [6][]float64
				for i, page := range pages {
					Fill(page, 0.5)
					low[i], high[i] = page[:n], page[len(page)-n:]
				}
				c.run(low)
				c.run(high)
			}
		})
	}
}
