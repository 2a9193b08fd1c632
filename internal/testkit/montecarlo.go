package testkit

import (
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/vec"
)

// Interval is an estimate that gives confidence intervals.
type Interval interface {
	Interval(level float64) (lo, hi float64)
}

// Covers fails unless the 95% interval holds want for 90% to 99% of 200 seeds.
func Covers(t testing.TB, what string, want float64, estimate func(seed uint64) Interval) {
	t.Helper()
	covered := 0
	for seed := range uint64(200) {
		lo, hi := estimate(seed).Interval(0.95)
		if lo <= want && want <= hi {
			covered++
		}
	}
	t.Logf("%s: %d of 200 intervals cover", what, covered)
	if covered < 180 || covered > 198 {
		t.Errorf("%s: %d of 200 intervals cover %v", what, covered, want)
	}
}

// SameBits fails unless run gives one result with 1, 2 and 7 workers and under
// every kernel set. The test must not be parallel.
func SameBits[T comparable](t testing.TB, run func(workers int) []T) {
	t.Helper()
	want := run(1)
	vec.ForEach(func(isa vec.ISA) {
		for _, workers := range []int{1, 2, 7} {
			got := run(workers)
			if !slices.Equal(got, want) {
				t.Errorf("%v, %d workers: got %#v, want %#v", isa, workers, got, want)
			}
		}
	})
}

// Size returns long if the environment variable RISKMC_LONG is set, for the
// figures in the docs, and quick otherwise.
func Size[T int | float64](quick, long T) T {
	if os.Getenv("RISKMC_LONG") != "" {
		return long
	}
	return quick
}

// Long skips a test unless RISKMC_LONG is set.
func Long(t testing.TB) {
	if !IsLong() {
		t.Skip("set RISKMC_LONG to run it")
	}
}

// Slope returns the slope of the regression of log f(n) on log n.
func Slope(sizes []int, f func(n int) float64) float64 {
	var x, y []float64
	for _, n := range sizes {
		x, y = append(x, math.Log(float64(n))), append(y, math.Log(f(n)))
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope
}

// IsLong reports whether RISKMC_LONG is set.
func IsLong() bool { return Size(0, 1) == 1 }
