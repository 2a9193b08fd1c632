package sobol

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
)

// The sequence's first ten points in the third dimension.
func TestUnscrambledPoints(t *testing.T) {
	u := make([]float64, 10)
	Scramble{2: 1}.Uniforms(u, 2, 0)
	for i, want := range []float64{0, 0.5, 0.25, 0.75, 0.625, 0.125, 0.875, 0.375, 0.9375, 0.4375} {
		testkit.Near(t, "point", u[i], want, 1e-9)
	}
}

func TestScrambledPointsFillEveryCell(t *testing.T) {
	source := rand.NewPCG(1, 1)
	cells := func(dimension, count int) []int {
		u, s := make([]float64, 1<<14), NewScramble(source)
		s.Uniforms(u[:777], dimension, 0)
		s.Uniforms(u[777:], dimension, 777)
		cells := make([]int, len(u))
		for i, x := range u {
			cells[i] = int(x * float64(count))
		}
		return cells
	}
	distinct := func(cells []int) int { return len(slices.Compact(slices.Sorted(slices.Values(cells)))) }
	for _, dimension := range []int{0, 1, 7, 100, Dimensions - 1} {
		testkit.Near(t, "cells filled", float64(distinct(cells(dimension, 1<<14))), 1<<14, 0)
	}
	pairs := cells(0, 1<<7)
	for i, cell := range cells(1, 1<<7) {
		pairs[i] += cell << 7
	}
	testkit.Near(t, "squares filled", float64(distinct(pairs)), 1<<14, 0)
}

func TestToNormals(t *testing.T) {
	for p := 0x1p-33; p < 0.5; p *= 1.05 {
		u := []float64{p, 1 - p}
		ToNormals(u, new(arena.Arena))
		testkit.Near(t, "quantile", math.Abs(u[0]-special.NormalQuantile(p))+math.Abs(u[1]-special.NormalQuantile(1-p)), 0, 2e-11)
	}
}
