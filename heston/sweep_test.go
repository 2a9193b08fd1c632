package heston_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

func wideModel(d smile.Draw) (m heston.Model, expiry float64) {
	m = heston.Model{
		V0: d.Scale(0.002, 0.5), Kappa: d.Scale(0.05, 15), Theta: d.Scale(0.005, 0.5), Xi: d.Scale(0.1, 3), Rho: d.Between(-0.98, 0.7),
	}
	switch d.IntN(12) {
	case 0:
		m.V0 = 1e-6
	case 1:
		m.Theta = 0
	}
	return m, d.Scale(0.02, 15)
}

func TestSweepOfDefaultsAgainstFourier(t *testing.T) {
	for s, name := range slices.Sorted(maps.Keys(schemes)) {
		cases := testkit.Size(1, 40)
		if name == "QE" || name == "PoissonConditioning" {
			cases = testkit.Size(12, 240)
		}
		for i := range cases {
			m, expiry := wideModel(smile.NewDraw(100+s, i))
			m.Scheme = schemes[name]
			if cases == 1 { // Euler may need thousands of steps
				m.Xi, expiry = min(m.Xi, 0.6), min(expiry, 1)
			}
			paths := affordable(m.Scheme, testkit.Size(1<<13, 1<<16))
			if !smile.Of(m, expiry).Check(t, fmt.Sprint(name, m), m, paths) && (name == "QE" || order(m.Scheme) == 0) {
				t.Errorf("%s was refused", name)
			}
		}
	}
}

func TestHardCasesAtTheirDefaults(t *testing.T) {
	slow := heston.Model{V0: 0.04, Kappa: 0.05, Theta: 0.04, Xi: 0.5, Rho: -0.7}
	rough := heston.Model{V0: 0.0225, Kappa: 0.1, Theta: 0.01, Xi: 2, Rho: 0.5}
	for _, c := range []struct {
		model  heston.Model
		scheme heston.Scheme
		option market.Option
		want   float64
	}{
		{heston.Model{V0: 0.04, Kappa: 1, Xi: 0.6, Rho: -0.5}, heston.Collocation{}, market.Option{Expiry: 5}, 100},
		{slow, heston.Collocation{}, market.Option{Strike: 110, Expiry: 1}, 1.651},
		{heston.Model{V0: 1e-6, Kappa: 0.205, Theta: 1.545, Xi: 0.974, Rho: -0.708}, nil, market.Option{Strike: 102.5, Expiry: 0.083}, 0.1939},
		{rough, nil, market.Option{Strike: 100, Expiry: 2, Put: true}, 2.359},
		{rough, nil, market.Option{Strike: 100, Expiry: 2}, 2.359},
		{rough, heston.PoissonConditioning{}, market.Option{Strike: 100, Expiry: 2, Put: true}, 2.359},
	} {
		c.model.Scheme = c.scheme
		payoff := mc.European{Forward: 100, Strikes: []float64{c.option.Strike}, Put: c.option.Put}
		got := testkit.Must(mc.Run(t.Context(), c.model, mc.Grid(c.option.Expiry, 1), payoff, mc.Config{Paths: testkit.Size(1<<18, 1<<22)}))[0]
		t.Log(got, c.want)
		point := black.Vega(100, c.option.Strike, 0.05) * math.Sqrt(c.option.Expiry) / 100
		testkit.Near(t, fmt.Sprint(c), got.Value, c.want, 4*got.StdErr+smile.Tolerance*point)
	}
}

func TestEarlyDatesGetShorterSteps(t *testing.T) {
	m := heston.Model{V0: 0.01, Kappa: 1, Theta: 0.04, Xi: 1.2, Rho: -0.7}
	truth, grid := smile.Of(m, 0.05), mc.TimeGrid{Dates: []float64{0.05, 1, 10}}
	joint := mc.Joint{Processes: []mc.Process{m, andersen}}
	if steps := testkit.Must(joint.Discretize(grid)).Steps; len(steps) > 250 || steps[0].Length() > 0.01 {
		t.Errorf("%d steps, from one of %v", len(steps), steps[0].Length())
	}
	early := mc.PayoffFunc(func(out []float64, p *mc.Paths) {
		for i, x := range p.Level(0) {
			out[i] = max(truth.Strikes[0]-x, 0)
		}
	})
	worst := truth.Worst(testkit.Must(mc.Run(t.Context(), joint, grid, early, mc.Config{Sampling: mc.Sobol})))
	testkit.Near(t, "error", worst.Value, 0, smile.Tolerance+4*worst.StdErr)
}

func TestPoorTablesAreRefused(t *testing.T) {
	m := heston.Model{V0: 0.04, Kappa: 1, Xi: 0.6, Rho: -0.5, Scheme: heston.Collocation{Nodes: 8}}
	_, err := m.Discretize(mc.Grid(5, 1))
	testkit.Invalid(t, err, "PoissonConditioning")
}
