package sde_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// besideExact simulates a scheme for Black's model and the exact law on one
// Brownian motion, as state variables 0 and 1.
func besideExact(t *testing.T, scheme sde.Scheme, steps, paths int) *mc.Paths {
	d := sde.Diffusion{Start: 1, Scheme: scheme, Noise: sde.Pointwise(func(_, x float64) float64 { return 0.5 * x })}
	both := mc.Joint{Processes: []mc.Process{d, sde.Black{Vol: 0.5}}, Correlation: mat.NewSymDense(2, []float64{1, 1, 1, 1})}
	return testkit.Must(mc.Simulate(t.Context(), both, mc.Grid(1, steps).WithMaxStep(1), mc.Config{Paths: paths}))
}

func TestStrongOrders(t *testing.T) {
	for scheme, order := range map[sde.Scheme]float64{sde.Euler: 0.5, sde.Milstein: 1} {
		testkit.Near(t, "order", testkit.Slope([]int{8, 16, 32, 64}, func(n int) float64 {
			p := besideExact(t, scheme, n, 1<<14)
			return floats.Distance(p.State(n-1, 0), p.State(n-1, 1), 1)
		}), -order, 0.05)
	}
}

// Chapter 3 of Sbai's thesis (2009): the laws converge twice as fast as the paths.
func TestPaperWassersteinErrorIsFirstOrderUniformlyInTime(t *testing.T) {
	testkit.Near(t, "order", testkit.Slope([]int{2, 4, 8, 16}, func(n int) (worst float64) {
		p := besideExact(t, sde.Euler, n, 1<<17)
		for date := range n {
			worst = math.Max(worst, floats.Distance(slices.Sorted(slices.Values(p.State(date, 0))),
				slices.Sorted(slices.Values(p.State(date, 1))), 1))
		}
		return worst
	}), -1, 0.1)
}

func TestDriftDependsOnTime(t *testing.T) {
	d := sde.Diffusion{Drift: sde.Pointwise(func(t, x float64) float64 { return t - x }),
		Noise: sde.Pointwise(func(_, _ float64) float64 { return 0.1 }), Scheme: sde.Milstein}
	got := testkit.Must(mc.Run(t.Context(), d, mc.Grid(2, 1), mc.European{Forward: 1, Strikes: []float64{0}},
		mc.Config{Paths: 1 << 12, Romberg: &mc.Romberg{}}))[0]
	testkit.Near(t, "mean", got.Value, 1+math.Exp(-2), 4*got.StdErr)
}

func TestHullWhiteRepricesTheCurve(t *testing.T) {
	for _, reversion := range []float64{0, 1e-9, 0.1, 5} {
		m := sde.HullWhite{Reversion: reversion, Vol: 0.02}
		bond := testkit.Must(m.Bond(7, 15))
		got := testkit.Must(mc.Run(t.Context(), m, mc.TimeGrid{Dates: []float64{0.01, 7}}, mc.PayoffFunc(func(out []float64, p *mc.Paths) {
			bond(out, p.AppendState(nil, 1))
			floats.Mul(out, p.Final())
		}), mc.Config{Sampling: mc.Sobol}))[0]
		testkit.Near(t, "discounted bond", got.Value, 1, 4*got.StdErr)
	}
}
