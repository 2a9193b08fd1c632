package sabr_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/sabr"
	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Table 9 of Grzelak, Witteveen, Suárez-Taboada and Oosterlee (2019).
var paperSets = []sabr.Model{{Forward: 0.5, Alpha: 0.5, Nu: 0.4, Beta: 0.5}, {Forward: 0.07, Alpha: 0.4, Nu: 0.8, Beta: 0.5}}

var moneyness = []float64{0.5, 1, 2}

// fine takes plain Euler steps. Its state is the level, σ and ∫σ² dt.
type fine sabr.Model

func (m fine) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(0)
	return mc.Stepper{Steps: steps, Initial: []float64{1, m.Alpha, 0}, Factors: 2, Advance: func(k int, b *mc.Block) {
		x, sigma, total, w, z := b.State[0], b.State[1], b.State[2], b.Normals[0], b.Normals[1]
		dt, move := steps[k].Length(), b.Scratch()
		vec.Affine(w, w, math.Sqrt(1-m.Rho*m.Rho), 0)
		vec.AddScaled(w, w, z, m.Rho)
		vec.Mul(w, w, sigma)
		vec.Log(move, x)
		vec.MulExp(move, w, move, m.Beta, math.Log(dt)/2+(m.Beta-1)*math.Log(m.Forward))
		vec.AddScaled(x, x, move, 1)
		vec.Ramp(x, x, 1, 0, 1)
		vec.Mul(move, sigma, sigma)
		vec.MulExp(sigma, sigma, z, m.Nu*math.Sqrt(dt), -m.Nu*m.Nu*dt/2)
		vec.MulAdd(move, sigma, sigma, move)
		vec.AddScaled(total, total, move, dt/2)
	}}, err
}

// vols turns options on the level into volatilities with their errors.
func vols(prices []mc.Estimate, expiry float64, put func(strike float64) bool) []mc.Estimate {
	for i, k := range moneyness {
		vol := testkit.Must(market.Option{Strike: k, Expiry: expiry, Put: put(k)}.BlackVol(1, prices[i].Value))
		prices[i] = mc.Estimate{Value: vol, StdErr: prices[i].StdErr / black.Vega(1, k, vol*math.Sqrt(expiry)) / math.Sqrt(expiry)}
	}
	return prices
}

// Puts suit the paper's sets, whose upper tails are very heavy.
func always(float64) bool       { return true }
func below(strike float64) bool { return strike <= 1 }

func simulatedVols(t *testing.T, p mc.Process, grid mc.TimeGrid, paths int, put func(strike float64) bool) []mc.Estimate {
	var prices []mc.Estimate
	for i, k := range moneyness {
		if i == 0 || put(k) != put(moneyness[i-1]) {
			strip := mc.European{Forward: 1, Strikes: moneyness[i:], Put: put(k)}
			prices = append(prices[:i], testkit.Must(mc.Run(t.Context(), p, grid, strip, mc.Config{Paths: paths, Seed: 1}))...)
		}
	}
	return vols(prices, grid.Dates[0], put)
}

// mixedVols averages exact CEV prices over finely simulated integrated variances,
// which for ρ = 0 is the law that direct inversion samples.
func mixedVols(t *testing.T, m sabr.Model, paths int) []mc.Estimate {
	var puts []mc.Estimate
	for _, k := range moneyness {
		const cells = 4000
		var table [cells + 1]float64
		for i := range table {
			sigma := math.Pow(m.Forward, m.Beta-1) * math.Exp(8*float64(i)/cells-5)
			table[i] = cev.Model{Forward: 1, Sigma: sigma, Beta: m.Beta}.At(1).Call(k) + k - 1
		}
		puts = append(puts, testkit.Must(mc.Run(t.Context(), fine(m), mc.Grid(2, 1).WithMaxStep(1.0/16),
			mc.PayoffFunc(func(out []float64, p *mc.Paths) {
				for i, total := range p.State(0, 2) {
					cell, w := math.Modf(min(max((math.Log(total)/2+5)/8*cells, 0), cells-1))
					out[i] = (1-w)*table[int(cell)] + w*table[int(cell)+1]
				}
			}), mc.Config{Paths: paths, Seed: 2}))...)
	}
	return vols(puts, 2, always)
}

func TestPaperSetsAgreeWithDirectInversion(t *testing.T) {
	for _, m := range paperSets {
		want := mixedVols(t, m, testkit.Size(1<<17, 1<<23))
		for _, m.Scheme = range []cev.Scheme{cev.Collocation, cev.Exact} {
			for i, got := range simulatedVols(t, m, mc.Grid(2, 1), testkit.Size(1<<18, 1<<26), always) {
				t.Logf("%v, strike %v: %v against %v", m, moneyness[i], got, want[i])
				// In the long run, 0.1 points must hold with no allowance for noise.
				testkit.Near(t, fmt.Sprint(m, moneyness[i]), got.Value, want[i].Value,
					0.001+testkit.Size(4.0, 0)*math.Hypot(got.StdErr, want[i].StdErr))
			}
		}
	}
}

func TestPaperCorrelatedStepsAgreeWithFineEuler(t *testing.T) {
	testkit.Slow(t)
	published := [][]float64{{1.7, 0.2, 0.1, 0.1, 0.1, 0.1}, {1.5, 0.1, 0.1, 1.4, 0.2, 0.1}} // in docs/accuracy.md
	for set, m := range []sabr.Model{
		{Forward: 1, Alpha: 0.25, Nu: 0.4, Beta: 0.5, Rho: -0.7}, {Forward: 0.5, Alpha: 0.5, Nu: 0.4, Beta: 0.5, Rho: -0.5},
	} {
		paths := testkit.Size(1<<14, 1<<21)
		want := simulatedVols(t, fine(m), mc.Grid(2, 1).WithMaxStep(1.0/256), paths, below)
		m.Scheme = cev.Collocation
		for run := range 6 {
			step := []float64{2, 0.25, 0}[run%3]
			m.Law = sabr.Law(run / 3)
			if step == 0 && m.Forward < 1 && !testkit.IsLong() {
				continue
			}
			for i, got := range simulatedVols(t, m, mc.Grid(2, 1).WithMaxStep(step), paths, below) {
				gap := mc.Estimate{Value: got.Value - want[i].Value, StdErr: math.Hypot(got.StdErr, want[i].StdErr)}
				t.Logf("%v, step %v, strike %v: error %v points", m, step, moneyness[i], gap.Scale(100))
				testkit.Near(t, fmt.Sprint(m, moneyness[i]), gap.Value, 0, published[set][run]/100+4*gap.StdErr)
			}
		}
	}
}

func TestHaganAgreesWithSimulationAtShortExpiry(t *testing.T) {
	m := sabr.Model{Forward: 0.01, Shift: 0.02, Alpha: 0.05, Beta: 0.5, Rho: -0.4, Nu: 0.5}
	strip := mc.European{Forward: 0.01, Strikes: []float64{0.005, 0.01, 0.015}}
	for i, got := range testkit.Must(mc.Run(t.Context(), m, mc.Grid(0.25, 1), strip, mc.Config{Paths: 1 << 21, Seed: 1})) {
		o := market.Option{Strike: strip.Strikes[i], Expiry: 0.25}
		shifted := market.Option{Strike: o.Strike + m.Shift, Expiry: o.Expiry}
		lognormal := testkit.Must(shifted.Black(0.03, testkit.Must(m.BlackVol(o))))
		testkit.Near(t, "lognormal", got.Value, lognormal, 4*got.StdErr)
		testkit.Relative(t, "normal", testkit.Must(o.Bachelier(0.01, testkit.Must(m.BachelierVol(o)))), lognormal, 1e-3)
	}
}

func TestHaganLimitsAndFailures(t *testing.T) {
	for _, rho := range []float64{-1, 0.3, 1} {
		m, at := sabr.Model{Forward: 1, Alpha: 0.2, Beta: 0.6, Nu: 0.5, Rho: rho}, market.Option{Strike: 1, Expiry: 1}
		for _, strike := range []float64{1 - 1e-12, 1 + 1e-12} {
			testkit.Near(t, "beside the money", testkit.Must(m.BlackVol(market.Option{Strike: strike, Expiry: 1})),
				testkit.Must(m.BlackVol(at)), 1e-11)
		}
	}
	o := market.Option{Strike: 1.2, Expiry: 1}
	testkit.Near(t, "ν = 0", testkit.Must(sabr.Model{Forward: 1, Alpha: 0.2, Beta: 0.6}.BlackVol(o)),
		testkit.Must(cev.Model{Forward: 1, Sigma: 0.2, Beta: 0.6}.BlackVol(o)), 1e-6)
	_, err := sabr.Model{Forward: 0.03, Alpha: 0.05, Beta: 0.5, Nu: 1.3, Rho: -0.95}.BlackVol(market.Option{Strike: 0.03, Expiry: 20})
	testkit.Invalid(t, err, "expansion")
}

func TestModelSurvivesEdgeValues(t *testing.T) {
	testkit.Sweep(6, 1500, func(x []float64) {
		m := sabr.Model{Forward: x[0], Alpha: x[1], Beta: 1 / (1 + x[2]), Rho: math.Cos(math.Pi * x[3]), Nu: x[4]}
		if vol, err := m.BlackVol(market.Option{Strike: 1, Expiry: x[5]}); err == nil && !(vol > 0) {
			t.Errorf("%v: volatility %v", x, vol)
		}
		if _, err := mc.Simulate(t.Context(), m, mc.Grid(x[5], 1).WithMaxStep(0.25), mc.Config{Paths: 16, Batches: 2, Workers: 1}); err != nil {
			testkit.Invalid(t, err, "")
		}
	})
}
