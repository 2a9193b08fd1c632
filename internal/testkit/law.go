package testkit

import (
	"math"
	"slices"
	"testing"
)

// Follows fails if a sample is further from a CDF than Kolmogorov's statistic is
// with probability 1e-4. The law may have atoms. The sample is sorted in place.
func Follows(t testing.TB, what string, sample []float64, cdf func(float64) float64) {
	t.Helper()
	slices.Sort(sample)
	const critical = 2.23 // 2·exp(−2·critical²) is 1e-4
	const points = 500    // at which the CDF is checked, at most
	n := float64(len(sample))
	worst := 0.0
	for i := 0; i < len(sample); i += 1 + len(sample)/points {
		below, _ := slices.BinarySearch(sample, math.Nextafter(sample[i], math.Inf(1)))
		worst = max(worst, math.Abs(float64(below)/n-cdf(sample[i])))
	}
	Near(t, what+": distance from the law", worst, 0, critical/math.Sqrt(n))
}

// Draws returns n results of draw.
func Draws(n int, draw func() float64) []float64 {
	sample := make([]float64, n)
	for i := range sample {
		sample[i] = draw()
	}
	return sample
}
