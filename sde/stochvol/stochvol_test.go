package stochvol_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/stochvol"
)

// The case of section 2.3 of Sbai's thesis, whose θ = 0 is a misprint.
func scott(scheme stochvol.Scheme) stochvol.Model {
	m := stochvol.Scott(math.Log(0.25), -0.2, stochvol.OU{Kappa: 1, Theta: math.Log(0.25), Nu: 7 * math.Sqrt2 / 20})
	m.Scheme, m.Carry = scheme, 0.05
	return m
}

const scottCall, scottAsian = 12.82603, 7.0364

var (
	discount = math.Exp(-0.05)
	call     = mc.European{Forward: 100, Strikes: []float64{100 * discount}} // discounted
	asian    = mc.PayoffFunc(func(out []float64, p *mc.Paths) { vec.Ramp(out, p.State(0, 2), 100, -100, discount) })
	year     = mc.Grid(1, 1).WithMaxStep(1)
	schemes  = []stochvol.Scheme{stochvol.WeakTraj1, stochvol.Weak2, stochvol.OUImproved, stochvol.IJK, stochvol.CMT, stochvol.Euler}
)

func TestPaperScottPrices(t *testing.T) {
	for _, scheme := range schemes {
		config := mc.Config{Paths: testkit.Size(1<<15, 1<<19), Sampling: mc.Sobol, Romberg: &mc.Romberg{}}
		got := testkit.Must(mc.Run(t.Context(), scott(scheme), year.WithMaxStep(1.0/16), asian, config))[0]
		testkit.Near(t, fmt.Sprint("Asian by scheme ", scheme), got.Value, scottAsian, 0.01+testkit.Size(4.0, 0)*got.StdErr)
		config.Conditioning = scheme != stochvol.CMT
		price := testkit.Must(mc.Run(t.Context(), scott(scheme), year.WithMaxStep(1.0/16), call, config))[0]
		testkit.Near(t, fmt.Sprint("call by scheme ", scheme), price.Value, scottCall, 0.01+testkit.Size(4.0, 0)*price.StdErr)
		t.Logf("scheme %d: call %v, Asian %v", scheme, price, got)
	}
}

// slope is that of the mean greatest squared gap between n steps and 2n.
func slope(t *testing.T, scheme stochvol.Scheme, coupling stochvol.Coupling, logarithm, everyStep bool) float64 {
	return testkit.Slope([]int{2, 4, 8, 16, 32, 64, 128, 256}, func(n int) float64 {
		grid := year.WithMaxStep(1 / float64(n))
		if everyStep {
			grid.Dates = mc.Grid(1, n).Dates
		}
		return testkit.Must(mc.Run(t.Context(), stochvol.Pair{Model: scott(scheme), Coupling: coupling},
			grid, mc.PayoffFunc(func(out []float64, p *mc.Paths) {
				clear(out)
				for date := range p.Dates() {
					for i, fine := range p.State(date, 0) {
						gap := fine - p.State(date, 4)[i]
						if logarithm {
							gap = math.Log(fine / p.State(date, 4)[i])
						}
						out[i] = max(out[i], gap*gap)
					}
				}
			}), mc.Config{Paths: testkit.Size(2500, 10_000)}))[0].Value
	})
}

func TestPaperTables22And23(t *testing.T) {
	testkit.Slow(t)
	trajectory := [2][6]float64{{-1.92, -0.91, -1.99, -0.95, 0, -0.85}, {-1.92, -0.95, -2, -0.91, 0, -0.87}}
	terminal := [2][6]float64{{-2.03, -2, -2.97, -1.97, -1.05, -1.34}, {-2.02, -1.98, -2.97, -1.95, -1.08, -1.34}}
	for i, scheme := range schemes {
		for row, logarithm := range []bool{true, false} {
			coupling, path := stochvol.Plain, 0.0
			if scheme != stochvol.CMT {
				coupling, path = stochvol.Terminal, slope(t, scheme, stochvol.Trajectory, logarithm, true)
			}
			end := slope(t, scheme, coupling, logarithm, false)
			t.Logf("scheme %d, logarithm %v: %.2f and %.2f", scheme, logarithm, path, end)
			testkit.Near(t, fmt.Sprint("table 2.2, column ", i+1), path, trajectory[row][i], 0.2)
			testkit.Near(t, fmt.Sprint("table 2.3, column ", i+1), end, terminal[row][i], 0.2)
		}
	}
}

func TestPaperMultilevelMeetsItsRMSEAtQuadraticCost(t *testing.T) {
	testkit.Slow(t)
	for name, c := range map[string]struct {
		levels mc.Levels
		want   float64
	}{
		"Asian":            {scott(stochvol.WeakTraj1).Levels(year, asian, stochvol.Trajectory), scottAsian},
		"conditioned call": {scott(stochvol.Weak2).Levels(year, call, stochvol.Conditional), scottCall},
		"Euler":            {mc.Refinements(scott(stochvol.Euler), year, call), scottCall},
	} {
		rmse, errors := 0.05, make([]float64, testkit.Size(8, 100))
		for seed := range errors {
			errors[seed] = testkit.Must(mc.Multilevel(t.Context(), c.levels, rmse, mc.Config{Seed: uint64(seed)})).Value - c.want
		}
		got := floats.Norm(errors, 2) / math.Sqrt(float64(len(errors)))
		testkit.Near(t, name+": RMSE", got, 0, rmse*(1+2/math.Sqrt(2*float64(len(errors)))))
		exponent := testkit.Slope([]int{25, 50, 100, 200}[:testkit.Size(3, 4)], func(n int) float64 {
			return testkit.Must(mc.Multilevel(t.Context(), c.levels, 1/float64(n), mc.Config{Paths: 256})).Cost()
		})
		t.Logf("%s: RMSE %.3f, cost to the power %.2f", name, got, exponent)
		testkit.Near(t, name+": cost", exponent, 2.1, 0.35)
	}
}

// With θ = 0, Stein and Stein's variance is Heston's.
func TestSteinSteinIsHeston(t *testing.T) {
	want := testkit.Must(heston.Model{V0: 0.09, Kappa: 2, Theta: 0.02, Xi: 0.4, Rho: -0.5}.Price(100,
		market.Option{Strike: 100 * discount, Expiry: 1}))
	got := testkit.Must(mc.Run(t.Context(), stochvol.SteinStein(0.3, -0.5, stochvol.OU{Kappa: 1, Nu: 0.2}),
		mc.Grid(1, 1), call, mc.Config{Conditioning: true}))[0]
	testkit.Near(t, "call", got.Value, want, 4*got.StdErr)
}

// Hull and White's model again, with the volatility itself as a general Y.
func TestGeneralDriverAgreesWithOU(t *testing.T) {
	config := mc.Config{Paths: 1 << 14, Sampling: mc.Sobol, Romberg: &mc.Romberg{}}
	want := testkit.Must(mc.Run(t.Context(), stochvol.LognormalVariance(0.09, -0.6, 0.2, 1), mc.Grid(1, 1), call, config))[0]
	general := stochvol.Model{Vol: vec.Copy, Y0: 0.3, Rho: -0.6, Drift: func(dst, y []float64) { floats.ScaleTo(dst, 0.1-0.125, y) },
		Noise: func(dst, y []float64) { floats.ScaleTo(dst, 0.5, y) }}
	for _, general.Scheme = range schemes {
		got, err := mc.Run(t.Context(), general, mc.Grid(1, 1), call, config)
		if general.Scheme == stochvol.OUImproved {
			testkit.Invalid(t, err, "OU")
		} else {
			testkit.Near(t, fmt.Sprint("scheme ", general.Scheme), got[0].Value, want.Value, 4*got[0].Plus(want).StdErr)
		}
	}
}

func TestQuadraticGaussianIsAMartingale(t *testing.T) {
	got := testkit.Must(mc.Run(t.Context(), stochvol.QuadraticGaussian(0.5, -0.4, stochvol.OU{Kappa: 2, Theta: 0.4, Nu: 0.3}),
		mc.Grid(1, 1), mc.European{Forward: 1, Strikes: []float64{0}}, mc.Config{Conditioning: true}))[0]
	testkit.Near(t, "mean", got.Value, 1, 4*got.StdErr)
}
