package heston_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

var schemes = map[string]heston.Scheme{
	"QE":            heston.QE{},
	"QEUncorrected": heston.QE{Uncorrected: true},
}

func simulateCalls(t testing.TB, m heston.Model, grid mc.TimeGrid, config mc.Config, strikes ...float64) []mc.Estimate {
	t.Helper()
	return testkit.Must(mc.Run(t.Context(), m, grid, mc.European{Forward: 100, Strikes: strikes}, config))
}

func TestDefaultStepsReachTheFourierPrice(t *testing.T) {
	strikes := []float64{0, 70, 100, 140}
	want := testkit.Must(andersen.Calls(nil, 100, 5, strikes))
	for i, got := range simulateCalls(t, andersen, mc.Grid(5, 1), mc.Config{Paths: 1 << 18, Seed: 1}, strikes...) {
		testkit.Near(t, fmt.Sprint("strike ", strikes[i]), got.Value, want[i], 4*got.StdErr)
	}
}

func TestSchemesAreContinuousAtTheLimits(t *testing.T) {
	for scheme := range schemes {
		for name, pair := range limits() {
			want := testkit.Must(pair[0].Calls(nil, 100, 1, []float64{100}))[0]
			for _, m := range pair {
				m.Scheme = schemes[scheme]
				got := simulateCalls(t, m, mc.Grid(1, 1).WithMaxStep(1.0/32), mc.Config{Paths: 1 << 14, Seed: 1}, 100)[0]
				testkit.Near(t, scheme+", "+name, got.Value, want, 4*got.StdErr)
			}
		}
	}
}

func TestQEIsAMartingaleOnLongSteps(t *testing.T) {
	for _, rho := range []float64{-0.9, 0.9} {
		m := heston.Model{V0: 0.01, Kappa: 3, Theta: 0.04, Xi: 1, Rho: rho}
		got := simulateCalls(t, m, mc.Grid(3, 1).WithMaxStep(math.Inf(1)), mc.Config{Paths: 1 << 18, Seed: 1}, 0)[0]
		testkit.Near(t, fmt.Sprint("ρ = ", rho), got.Value, 100, 4*got.StdErr)
	}
}

func TestSchemesGiveTheSameBitsEverywhere(t *testing.T) {
	for _, scheme := range schemes {
		m := andersen
		m.Scheme = scheme
		testkit.SameBits(t, func(workers int) []mc.Estimate {
			return simulateCalls(t, m, mc.Grid(1, 2), mc.Config{Paths: 3001, Seed: 5, Workers: workers}, 90, 110)
		})
	}
}

func TestSchemesSurviveEdgeValues(t *testing.T) {
	for name, scheme := range schemes {
		testkit.Sweep(6, 600, func(x []float64) {
			m := heston.Model{V0: x[0], Kappa: x[1], Theta: x[2], Xi: x[3], Rho: math.Cos(math.Pi * x[4]), Scheme: scheme}
			put := mc.European{Forward: 1, Strikes: []float64{1}, Put: true}
			if got, err := mc.Run(t.Context(), m, mc.Grid(x[5], 2), put, mc.Config{Paths: 32, Batches: 2, Workers: 1}); err != nil {
				testkit.Invalid(t, err, "")
			} else if !(got[0].Value >= 0 && got[0].Value <= 1) {
				t.Errorf("%s, %v: price %v", name, x, got[0])
			}
		})
	}
}
