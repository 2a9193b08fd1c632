package sabr_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/sabr"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

func TestSweepOfDefaultsAgainstFineEuler(t *testing.T) {
	for i := range testkit.Size(3, 60) {
		d := smile.NewDraw(200, i)
		m := sabr.Model{Forward: 1, Alpha: d.Scale(0.1, 0.6), Beta: d.Between(0, 1), Rho: d.Between(-0.95, 0.5), Nu: d.Scale(0.1, 1.2)}
		m.Scheme, m.Law = cev.Scheme(i%3), sabr.Law(i%2)
		if i%5 == 4 {
			m.Rho = 0
		}
		expiry := min(d.Scale(0.05, 10), 2/(m.Nu*m.Nu))
		paths := testkit.Size(1<<13, 1<<17)
		smile.Simulated(fine(m), expiry, 512, paths).Check(t, fmt.Sprint(m), m, paths)
	}
}

func TestSteepSkewAtTheDefaultStep(t *testing.T) {
	m := sabr.Model{Forward: 1, Alpha: 0.5, Beta: 0.2, Rho: -0.95, Nu: 0.8}
	truth := smile.Truth{Expiry: 2, Strikes: []float64{1}, Prices: []mc.Estimate{{Value: 0.24930}}}
	for _, m.Law = range []sabr.Law{sabr.Martingale, sabr.Islah}[:testkit.Size(1, 2)] {
		if !truth.Check(t, fmt.Sprint(m), m, testkit.Size(1<<14, 1<<20)) && m.Law == sabr.Martingale {
			t.Error("it was refused")
		}
	}
}

// Given σ's path, Islah's law is proposition 4.2 of Grzelak and others (2019). With no ν, that path is known but for its noise.
func TestPaperProposition42(t *testing.T) {
	m := sabr.Model{Forward: 1, Alpha: 0.3, Beta: 0.5, Rho: -0.5, Nu: 1e-4, Law: sabr.Islah}
	b, own := 1-m.Beta, 1-m.Rho*m.Rho
	degrees, variance := 2-(1-2*m.Beta-m.Rho*m.Rho*b)/(b*own), own*m.Alpha*m.Alpha
	paths := testkit.Must(mc.Simulate(t.Context(), m, mc.Grid(1, 1).WithMaxStep(1), mc.Config{Paths: 1 << 14}))
	ranks := make([]float64, paths.Len())
	for i, f := range paths.Final() {
		start := 1/b + m.Rho/m.Nu*m.Alpha*(paths.State(0, 1)[i]-1)
		ranks[i] = 1 - cev.NoncentralChiSquared{K: degrees, Lambda: math.Pow(f, 2*b) / (b * b * variance)}.CDF(start*start/variance)
	}
	testkit.Follows(t, "ranks", ranks, func(u float64) float64 { return min(max(u, 0), 1) })
}

func TestNegativeRates(t *testing.T) {
	normal, o := sabr.Model{Forward: -0.002, Alpha: 0.005, Nu: 0.4, Rho: -0.2}, market.Option{Strike: -0.005, Expiry: 1}
	testkit.Near(t, "Hagan", testkit.Must(normal.BachelierVol(o)), 0.0052266141, 1e-10)

	shifted, unbounded := sabr.Model{Forward: -0.002, Shift: 0.03, Alpha: 0.03, Beta: 0.5, Nu: 0.4, Rho: -0.2}, normal
	unbounded.Forward, unbounded.Unbounded = 0.001, true
	for _, m := range []sabr.Model{normal, shifted, unbounded} {
		want := testkit.Must(o.Bachelier(m.Forward, testkit.Must(m.BachelierVol(o))))
		for forward, process := range map[float64]mc.Process{m.Forward: m, 1: m.RateProcess()} {
			call := mc.European{Forward: forward, Strikes: []float64{o.Strike}}
			got := testkit.Must(mc.Run(t.Context(), process, mc.Grid(1, 1), call, mc.Config{Sampling: mc.Sobol}))[0]
			testkit.Near(t, fmt.Sprint(m), got.Value, want, 4*got.StdErr+5e-4*want) // for Hagan's own error
		}
	}
}
