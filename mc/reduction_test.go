package mc_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// The short-dated equity case of Ksouri's report (2007).
var (
	equity   = heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 0.3, Rho: -0.3}
	forwards = market.FlatForward{Spot: 100, Rate: 0.05}
	level    = &mc.Controls{Payoff: mc.European{Forward: 1, Strikes: []float64{0}}, Means: []float64{1}}
)

func call(strike float64) mc.European {
	return mc.European{Forward: forwards.Forward(1), Strikes: []float64{strike}}
}

var importance = map[string]mc.Importance{
	"Robbins-Monro":            mc.RobbinsMonro{},
	"Robbins-Monro entropy":    mc.RobbinsMonro{Entropy: true},
	"Robbins-Monro adaptive":   mc.RobbinsMonro{Adaptive: true},
	"Robbins-Monro antithetic": mc.RobbinsMonro{Antithetic: true, Adaptive: true, Entropy: true},
	"least squares":            mc.LeastSquares{},
}

func reductions() map[string]mc.Config {
	configs := map[string]mc.Config{
		"antithetic":          {Sampling: mc.Antithetic},
		"Sobol":               {Sampling: mc.Sobol},
		"controls":            {Controls: level},
		"conditioning":        {Conditioning: true},
		"Richardson":          {Romberg: &mc.Romberg{Order: 2}},
		"statistical Romberg": {Romberg: &mc.Romberg{Statistical: true, Refine: 2}},
		"all at once": {
			Sampling:     mc.Antithetic,
			Controls:     level,
			Conditioning: true,
			Importance:   mc.LeastSquares{},
			Romberg:      &mc.Romberg{Order: 2},
		},
	}
	for name, method := range importance {
		configs[name] = mc.Config{Importance: method}
	}
	return configs
}

func TestReductionsAreUnbiasedAndTheirIntervalsCover(t *testing.T) {
	testkit.Slow(t)
	want := testkit.Must(equity.Price(forwards.Forward(1), market.Option{Strike: 115, Expiry: 1}))
	for name, config := range reductions() {
		var total mc.Estimate
		if strings.HasPrefix(name, "Robbins-Monro ") && !testkit.IsLong() {
			continue
		}
		config.Paths = 1 << 11
		if method, ok := config.Importance.(mc.RobbinsMonro); ok && method.Adaptive {
			config.Paths, config.Batches = 1<<13, 16 // so that it does adapt
		}
		testkit.Covers(t, name, want, func(seed uint64) testkit.Interval {
			config.Seed = seed
			e := testkit.Must(mc.Run(t.Context(), equity, mc.Grid(1, 1).WithMaxStep(1.0/12), call(115), config))[0]
			total = total.Plus(e.Scale(1.0 / 200))
			return e
		})
		testkit.Near(t, name+", mean of all seeds", total.Value, want, 4*total.StdErr)
	}
}

// withinNoise is the least share of a gain that its estimate from 512 batches shows, at three standard errors.
const withinNoise = 0.8

// gain returns the ratio of the plain variance to a configuration's.
func gain(t *testing.T, grid mc.TimeGrid, payoff mc.Payoff, config mc.Config) float64 {
	config.Paths, config.Batches = 1<<19, 512
	reduced := testkit.Must(mc.Run(t.Context(), equity, grid, payoff, config))[0]
	plain := testkit.Must(mc.Run(t.Context(), equity, grid, payoff, mc.Config{Paths: 1 << 19, Batches: 2048}))[0]
	return math.Pow(plain.StdErr/reduced.StdErr, 2)
}

func TestImportanceSamplingCutsTheVariance(t *testing.T) {
	for name, method := range importance {
		for strike, want := range map[float64]float64{70: 7, 100: 7, 130: 13} {
			got := gain(t, mc.Grid(1, 1), call(strike), mc.Config{Importance: method})
			t.Logf("%s at %v: %.1f", name, strike, got)
			if got < want*withinNoise {
				t.Errorf("%s at %v: gain %v", name, strike, got)
			}
		}
	}
}

func TestOtherReductionsCutTheVariance(t *testing.T) {
	testkit.Slow(t)
	for name, want := range map[string]float64{"antithetic": 1.8, "Sobol": 160, "controls": 5.9, "conditioning": 38} {
		got := gain(t, mc.Grid(1, 1), call(100), reductions()[name])
		t.Logf("%s: %.1f", name, got)
		if got < want*withinNoise {
			t.Errorf("%s: gain %v", name, got)
		}
	}
	asian := mc.Asian{Forward: forwards.Forward, Strikes: []float64{100}, Trapezoid: true}
	got := gain(t, mc.Grid(1, 100), asian, mc.Config{Sampling: mc.Sobol})
	t.Logf("Sobol on the Asian: %.1f", got)
	if got < 85*withinNoise {
		t.Errorf("Sobol on the Asian: gain %v", got)
	}
}

func TestRichardsonCancelsEulersBias(t *testing.T) {
	m := heston.Model{V0: 0.04, Kappa: 4, Theta: 0.25, Xi: 1, Rho: -0.5, Scheme: heston.Euler{Fix: heston.Reflection}}
	want := testkit.Must(m.Price(forwards.Forward(1), market.Option{Strike: 100, Expiry: 1}))
	bias := func(romberg *mc.Romberg) float64 {
		config := mc.Config{Paths: 1 << 20, Sampling: mc.Sobol, Conditioning: true, Romberg: romberg}
		return testkit.Must(mc.Run(t.Context(), m, mc.Grid(1, 1).WithMaxStep(1.0/16), call(100), config))[0].Value - want
	}
	if plain, extrapolated := bias(nil), bias(&mc.Romberg{}); math.Abs(extrapolated) > math.Abs(plain)/4 {
		t.Errorf("bias %v, and %v extrapolated", plain, extrapolated)
	}
}

func TestAsiansMatchClosedForms(t *testing.T) {
	grid := mc.TimeGrid{Dates: []float64{0.2, 0.5, 1}}
	for trapezoid, weights := range map[bool][]float64{false: {0, 1.0 / 3, 1.0 / 3, 1.0 / 3}, true: {0.1, 0.25, 0.4, 0.25}} {
		var mean, logMean, variance float64
		times := []float64{0, 0.2, 0.5, 1}
		for i, at := range times {
			mean, logMean = mean+weights[i]*forwards.Forward(at), logMean+weights[i]*(math.Log(forwards.Forward(at))-0.045*at)
			for j, other := range times {
				variance += weights[i] * weights[j] * 0.09 * min(at, other)
			}
		}
		run := func(a mc.Asian) mc.Estimate {
			a.Forward, a.Trapezoid = forwards.Forward, trapezoid
			return testkit.Must(mc.Run(t.Context(), sde.Black{Vol: 0.3}, grid, a, mc.Config{Sampling: mc.Sobol}))[0]
		}
		arithmetic, geometric := run(mc.Asian{Strikes: []float64{0}}), run(mc.Asian{Strikes: []float64{105}, Put: true, Geometric: true})
		testkit.Near(t, fmt.Sprint("mean ", trapezoid), arithmetic.Value, mean, 4*arithmetic.StdErr)
		testkit.Near(t, fmt.Sprint("put ", trapezoid), geometric.Value,
			testkit.Must(market.Option{Strike: 105, Expiry: 1, Put: true}.Black(math.Exp(logMean+variance/2), math.Sqrt(variance))),
			4*geometric.StdErr)
	}
}

func TestSobolGoesPastItsDimensions(t *testing.T) {
	e := testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(2, 1).WithMaxStep(2.0/2500), square,
		mc.Config{Paths: 4001, Sampling: mc.Sobol}))[0]
	testkit.Near(t, "mean", e.Value, 3, 4*e.StdErr)
}

func TestReductionsIgnoreWorkersAndKernels(t *testing.T) {
	for _, config := range reductions() {
		testkit.SameBits(t, func(workers int) []mc.Estimate {
			config.Paths, config.Batches, config.Workers = 3001, 5, workers
			return testkit.Must(mc.Run(t.Context(), equity, mc.Grid(0.2, 1), call(110), config))
		})
	}
}

func TestSenselessCombinationsAreRefused(t *testing.T) {
	deformed, asian := deform.Process{Base: equity, Market: equity}, mc.Asian{Forward: forwards.Forward, Strikes: []float64{1}}
	for cause, c := range map[string]struct {
		process mc.Process
		payoff  mc.Payoff
		config  mc.Config
	}{
		"ConditionalPayoff": {equity, asian, mc.Config{Conditioning: true}},
		"not lognormal":     {deformed, call(1), mc.Config{Conditioning: true}},
		"to use Importance": {deformed, call(1), mc.Config{Importance: mc.LeastSquares{}}},
		"couple two levels": {deformed, call(1), mc.Config{Romberg: &mc.Romberg{}}},
		"Adaptive":          {equity, call(1), mc.Config{Sampling: mc.Sobol, Importance: mc.RobbinsMonro{Adaptive: true}}},
		"Output to favour":  {equity, call(1), mc.Config{Importance: mc.LeastSquares{Output: 1}}},
		"Controls.Means":    {equity, call(1), mc.Config{Controls: &mc.Controls{Payoff: call(0)}}},
	} {
		_, err := mc.Run(t.Context(), c.process, mc.Grid(1, 1), c.payoff, c.config)
		testkit.Invalid(t, err, cause)
	}
}

// A call on a negative price is a put on its opposite.
func TestConditioningOnANegativeForward(t *testing.T) {
	price := func(option mc.European) float64 {
		config := mc.Config{Paths: 64, Conditioning: true}
		return testkit.Must(mc.Run(t.Context(), sde.Black{Vol: 0.2}, mc.Grid(1, 1), option, config))[0].Value
	}
	want := testkit.Must(market.Option{Strike: 90, Expiry: 1, Put: true}.Black(100, 0.2))
	testkit.Relative(t, "the call", price(mc.European{Forward: -100, Strikes: []float64{-90}}), want, 1e-12)
}
