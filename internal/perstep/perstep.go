package perstep

import "math"

// Build returns the constants of each step. Lengths that agree to twelve digits
// are built once.
func Build[Step interface{ Length() float64 }, T any](steps []Step, build func(length float64) T) []T {
	constants, first := make([]T, len(steps)), map[uint64]int{}
	for k, step := range steps {
		key := math.Float64bits(step.Length()) >> 12
		if i, ok := first[key]; ok {
			constants[k] = constants[i]
		} else {
			constants[k], first[key] = build(step.Length()), k
		}
	}
	return constants
}
