package regress

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
)

// brownian returns paths of a Brownian motion at times 1 and 1.1.
func brownian(n int) (now, later []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for range n {
		x := random.NormFloat64()
		now, later = append(now, x), append(later, x+math.Sqrt(0.1)*random.NormFloat64())
	}
	return now, later
}

// fitted returns E[f(later) | now] at some points.
func fitted(now, later []float64, f func(x float64) float64, points []float64) []float64 {
	var in Induction
	in.Pass([][]float64{later})
	target := make([]float64, len(later))
	for i, x := range later {
		target[i] = f(x)
	}
	function := testkit.Must(in.Step(Date{State: [][]float64{now}, Leads: 1, Drivers: [][]float64{now}, Martingales: 1}, target))
	values := make([]float64, len(points))
	function.Predict(values, [][]float64{points})
	return values
}

func TestLinearValueHasNoNoise(t *testing.T) {
	now, later := brownian(1000)
	points := []float64{-8, 0.3, 8}
	for i, got := range fitted(now, later, func(x float64) float64 { return 3 - 2*x }, points) {
		testkit.Near(t, "value", got, 3-2*points[i], 1e-5)
	}
}

func TestKinkIsSmoothedAsBachelierSays(t *testing.T) {
	now, later := brownian(1 << 15)
	points := []float64{-1, 0, 0.5, 0.7, 2}
	for i, got := range fitted(now, later, func(x float64) float64 { return max(x-0.5, 0) }, points) {
		want := max(points[i]-0.5, 0) + black.NormalTimeValue(math.Abs(points[i]-0.5), math.Sqrt(0.1))
		testkit.Near(t, "value", got, want, 0.006) // three standard errors of what the hedge leaves, in a cell
	}
}

// No cubic can follow this drift, so a hedge would bias the fit.
func TestHedgeWithAnUnknownDriftIsDropped(t *testing.T) {
	now, later := brownian(1 << 15)
	for i, x := range now {
		later[i] += 0.2 * math.Sin(6*x)
	}
	points := []float64{-0.25, 0.25}
	for i, got := range fitted(now, later, func(x float64) float64 { return x }, points) {
		testkit.Near(t, "value", got, points[i]+0.2*math.Sin(6*points[i]), 0.025)
	}
}

func TestBSplinesSumToOne(t *testing.T) {
	s := newSpline([]float64{-2, -1.9, 0, 0.5, 7})
	for cell, piece := range s.curve(func(int) float64 { return 1 }) {
		testkit.Near(t, "sum", math.Abs(piece[0]-1)+math.Abs(piece[1])+math.Abs(piece[2])+math.Abs(piece[3]), 0, 1e-13*float64(1+cell))
	}
}
