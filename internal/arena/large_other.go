//go:build !linux

package arena

// Large returns n zeros.
func Large(n int) []float64 { return make([]float64, n) }
