package vec

// ISA names a set of kernels.
type ISA int

// The kernel sets, slowest first.
const (
	Go ISA = iota
	AVX2
	AVX512
)

func (s ISA) String() string { return [...]string{"go", "avx2", "avx512"}[s] }

var active = best()

// ForEach calls f once under each kernel set that the processor can run.
// It is for tests: no other goroutine may use the package meanwhile.
func ForEach(f func(ISA)) {
	defer func(s ISA) { active = s }(active)
	for s := Go; s <= best(); s++ {
		active = s
		f(s)
	}
}

func sameLen(a, b []float64) {
	if len(a) != len(b) {
		panic("vec: slice lengths differ")
	}
}
