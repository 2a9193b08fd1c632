package heston_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

var schemes = map[string]heston.Scheme{
	"EulerFullTruncation":    heston.Euler{},
	"EulerPartialTruncation": heston.Euler{Fix: heston.PartialTruncation},
	"EulerAbsorption":        heston.Euler{Fix: heston.Absorption},
	"EulerReflection":        heston.Euler{Fix: heston.Reflection},
	"Milstein":               heston.Milstein{},
	"TG":                     heston.TG{},
	"TGUncorrected":          heston.TG{Uncorrected: true},
	"QE":                     heston.QE{},
	"QEUncorrected":          heston.QE{Uncorrected: true},
	"QELeftPoint":            heston.QE{Rule: heston.LeftPoint},
	"QEDufresne":             heston.QE{Rule: heston.Dufresne},
	"BroadieKaya":            heston.BroadieKaya{},
	"Collocation":            heston.Collocation{},
	"PoissonConditioning":    heston.PoissonConditioning{},
}

// order returns a scheme's order of weak convergence, or 0 if it is exact.
func order(scheme heston.Scheme) float64 {
	switch s := scheme.(type) {
	case heston.BroadieKaya, heston.Collocation, heston.PoissonConditioning:
		return 0
	case heston.QE:
		if s.Rule == heston.Trapezoid {
			return 2
		}
	}
	return 1
}

// affordable cuts a number of paths for the slow scheme.
func affordable(scheme heston.Scheme, paths int) int {
	if scheme == (heston.BroadieKaya{}) {
		return max(paths/128, 16)
	}
	return paths
}

func TestSchemesConvergeAtTheirOrder(t *testing.T) {
	// The known orders need Feller's condition. Of such rows, take the roughest.
	var c referenceCall
	for _, row := range referenceCalls(t) {
		if m := row.model; 2*m.Kappa*m.Theta > 1.5*m.Xi*m.Xi && m.Xi > c.model.Xi {
			c = row
		}
	}
	for name, scheme := range schemes {
		bias := func(steps int) mc.Estimate {
			m := c.model
			m.Scheme = scheme
			config := mc.Config{Paths: affordable(scheme, testkit.Size(1<<16, 1<<18)), Conditioning: true, Sampling: mc.Sobol}
			e := testkit.Must(mc.Run(t.Context(), m, mc.Grid(c.option.Expiry, 1).WithMaxStep(c.option.Expiry/float64(steps)),
				mc.European{Forward: c.forward, Strikes: []float64{c.option.Strike}}, config))[0]
			return e.Plus(mc.Estimate{Value: -c.price})
		}
		if order(scheme) == 0 {
			e := bias(2)
			testkit.Near(t, name, e.Value, 0, 4*e.StdErr)
			continue
		}
		coarse, fine := bias(8), bias(32)
		t.Logf("%s: bias %v, then %v", name, coarse, fine)
		testkit.Near(t, name, fine.Value, 0, math.Abs(coarse.Value)*math.Pow(4, 0.25-order(scheme))+4*fine.StdErr)
	}
}

func TestCIRHasItsLaw(t *testing.T) {
	scale := 0.09 * -math.Expm1(-2) / 8
	law := cev.NoncentralChiSquared{K: 4 * 2 * 0.05 / 0.09, Lambda: 0.1 * math.Exp(-2) / scale}
	for name, scheme := range schemes {
		grid := mc.Grid(1, 2)
		if order(scheme) > 0 {
			grid.MaxStep = 1.0 / 256
		}
		paths := testkit.Must(mc.Simulate(t.Context(), heston.CIR{V0: 0.1, Kappa: 2, Theta: 0.05, Xi: 0.3, Scheme: scheme},
			grid, mc.Config{Paths: 1 << 15}))
		testkit.Follows(t, name, paths.Final(), func(v float64) float64 { return law.CDF(v / scale) })
	}
}

// BenchmarkScheme prices Andersen's first case at the money, in 40 steps, or in
// two if the scheme is exact.
func BenchmarkScheme(b *testing.B) {
	want := testkit.Must(andersen.Calls(nil, 100, 10, []float64{100}))[0]
	for _, name := range slices.Sorted(maps.Keys(schemes)) {
		b.Run(name, func(b *testing.B) {
			m, steps, paths := andersen, 40, affordable(schemes[name], 1<<20)
			m.Scheme = schemes[name]
			if order(m.Scheme) == 0 {
				steps = 2
			}
			if name == "Collocation" {
				m.Scheme = heston.Collocation{VarianceNodes: 7, Nodes: 8}
			}
			var total mc.Estimate
			for seed := uint64(0); b.Loop(); seed++ {
				total = total.Plus(simulateCalls(b, m, mc.Grid(10, 1).WithMaxStep(10/float64(steps)),
					mc.Config{Paths: paths, Seed: seed, Workers: 1}, 100)[0])
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*paths*steps), "ns/step")
			b.ReportMetric(total.Value/float64(b.N)-want, "bias")
			b.ReportMetric(total.StdErr/float64(b.N), "stderr")
		})
	}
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
	testkit.Slow(t)
	for scheme := range schemes {
		for name, pair := range limits() {
			want := testkit.Must(pair[0].Calls(nil, 100, 1, []float64{100}))[0]
			for _, m := range pair {
				m.Scheme = schemes[scheme]
				grid := mc.Grid(1, 2)
				if order(m.Scheme) > 0 {
					grid.MaxStep = 1.0 / 128
				}
				got := simulateCalls(t, m, grid, mc.Config{Paths: affordable(m.Scheme, 1<<13), Seed: 1}, 100)[0]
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
		m, grid := andersen, mc.Grid(1, 2).WithMaxStep(0.25)
		m.Scheme = scheme
		testkit.SameBits(t, func(workers int) []mc.Estimate {
			return simulateCalls(t, m, grid, mc.Config{Paths: affordable(scheme, 3001), Seed: 5, Workers: workers}, 90, 110)
		})
	}
}

func TestSchemesSurviveEdgeValues(t *testing.T) {
	for name, scheme := range schemes {
		testkit.Sweep(6, testkit.Size(50, 150), func(x []float64) {
			m := heston.Model{V0: x[0], Kappa: x[1], Theta: x[2], Xi: x[3], Rho: math.Cos(math.Pi * x[4]), Scheme: scheme}
			put := mc.European{Forward: 1, Strikes: []float64{1}, Put: true}
			config := mc.Config{Paths: 8, Batches: 2, Workers: 1}
			if got, err := mc.Run(t.Context(), m, mc.Grid(x[5], 2).WithMaxStep(x[5]/4), put, config); err != nil {
				testkit.Invalid(t, err, "")
			} else if !(got[0].Value >= 0 && got[0].Value <= 1) {
				t.Errorf("%s, %v: price %v", name, x, got[0])
			}
		})
	}
}
