package cev_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

func TestReferenceCalls(t *testing.T) {
	for _, row := range testkit.Reference(t, "cev_call.csv") {
		m := cev.Model{Forward: row.Float("forward"), Sigma: row.Float("sigma"), Beta: row.Float("beta")}
		o, tolerance := market.Option{Strike: row.Float("strike"), Expiry: row.Float("expiry")}, row.Float("rel_tol")
		law, what := m.At(o.Expiry), fmt.Sprint(m, o)
		testkit.Relative(t, "call "+what, testkit.Must(m.Price(o)), row.Float("call"), tolerance)
		testkit.Relative(t, "CDF "+what, law.CDF(o.Strike), row.Float("cdf"), tolerance)
		testkit.Relative(t, "mass "+what, law.MassAtZero(), row.Float("mass_at_zero"), tolerance)
		o.Put = true
		testkit.Relative(t, "put "+what, testkit.Must(m.Price(o)), row.Float("call")+o.Strike-m.Forward, tolerance)
		testkit.Near(t, "density "+what, quad.Fixed(law.Prob, o.Strike/2, o.Strike, 60, nil, 0), law.CDF(o.Strike)-law.CDF(o.Strike/2), 1e-11)
	}
}

func TestBetaGoesToOne(t *testing.T) {
	o := market.Option{Strike: 1.3, Expiry: 2}
	for _, b := range []float64{0, 1e-15, 1e-12, 1e-9, 2e-7, 1e-4} {
		m := cev.Model{Forward: 1, Sigma: 0.3, Beta: 1 - b}
		testkit.Near(t, fmt.Sprint("volatility at ", b), testkit.Must(m.BlackVol(o)), 0.3, b/10+1e-12)
		testkit.Near(t, fmt.Sprint("median at ", b), m.At(2).Quantile(0.5), math.Exp(-0.09), b+1e-12)
		for _, m.Scheme = range []cev.Scheme{cev.Exact, cev.Collocation} {
			testkit.Follows(t, fmt.Sprint(m), testkit.Must(mc.Simulate(t.Context(), m, mc.Grid(2, 2), mc.Config{})).Final(), m.At(2).CDF)
		}
	}
}

func TestHaganWoodwardIsCloseNearTheMoney(t *testing.T) {
	m := cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}
	for strike := 70.0; strike < 150; strike += 10 {
		o := market.Option{Strike: strike, Expiry: 1}
		testkit.Near(t, fmt.Sprint("strike ", strike), testkit.Must(m.HaganWoodward(o)), testkit.Must(m.BlackVol(o)), 5e-5)
	}
}

func TestSchemesHaveTheLaw(t *testing.T) {
	for _, beta := range []float64{0.05, 0.5, 0.51, 0.75, 0.9, 0.99} {
		for _, sigma := range []float64{0.2, 0.7, 1.5} {
			for _, scheme := range []cev.Scheme{cev.Exact, cev.Collocation} {
				m := cev.Model{Forward: 1, Sigma: sigma, Beta: beta, Scheme: scheme}
				paths := testkit.Must(mc.Simulate(t.Context(), m, mc.Grid(3, 3), mc.Config{Paths: 1 << 17, Seed: 1}))
				testkit.Follows(t, fmt.Sprint(m), paths.Final(), m.At(3).CDF)
			}
		}
	}
}

// With its second normal far down no path is absorbed, so the first shows the
// survivors' law without noise.
func TestCollocationIsWithinItsStatedError(t *testing.T) {
	for _, beta := range []float64{0.01, 0.3, 0.5, 0.51, 0.75, 0.85, 0.95, 0.999} {
		stepper := testkit.Must(cev.Model{Forward: 1, Sigma: 1, Beta: beta, Scheme: cev.Collocation}.Discretize(mc.Grid(1, 1)))
		for local := 0.01; local < 30 && (beta <= 0.5 || local < 1.5); local *= 1.2 {
			start := math.Pow(local, 1/(beta-1))
			if start < 1e-90 || start > 1e90 {
				continue
			}
			law := cev.Model{Forward: start, Sigma: 1, Beta: beta}.At(1)
			for z := -5.0; z < 5; z += 0.3 {
				block := &mc.Block{State: [][]float64{{start}}, Normals: [][]float64{{z}, {-9}, {0}}}
				stepper.Advance(0, block)
				testkit.Near(t, fmt.Sprint(beta, local, z), law.Survival(block.State[0][0]), law.Survival(0)*math.Erfc(z/math.Sqrt2)/2, 1e-4)
			}
		}
	}
}

func TestEulerConverges(t *testing.T) {
	m := paperCEV
	m.Scheme = cev.Euler
	bias := func(step float64) mc.Estimate {
		e := testkit.Must(mc.Run(t.Context(), m, mc.Grid(2, 1).WithMaxStep(step),
			mc.European{Forward: 0.07, Strikes: []float64{0.07}, Put: true}, mc.Config{Paths: 1 << 18}))[0]
		e.Value -= m.At(2).Call(0.07)
		return e
	}
	coarse, fine := bias(0.5), bias(1.0/256)
	if math.Abs(coarse.Value) < 10*coarse.StdErr || math.Abs(fine.Value) > math.Abs(coarse.Value)/16+4*fine.StdErr {
		t.Errorf("bias %v, then %v", coarse, fine)
	}
}

func TestSchemesGiveTheSameBitsEverywhere(t *testing.T) {
	for scheme := range cev.Euler + 1 {
		testkit.SameBits(t, func(workers int) []mc.Estimate {
			m := cev.Model{Forward: 1, Sigma: 1, Beta: 0.4, Scheme: scheme}
			return testkit.Must(mc.Run(t.Context(), m, mc.Grid(1, 2).WithMaxStep(0.25),
				mc.European{Forward: 1, Strikes: []float64{1}}, mc.Config{Paths: 3001, Workers: workers}))
		})
	}
}

func TestOptionValueIsWithinItsStatedError(t *testing.T) {
	levels := testkit.Draws(300, mc.NewStream(1, 0).Normal)
	for i, z := range levels {
		levels[i] = 1.2 * math.Exp(z*z*z/3)
	}
	got := make([]float64, len(levels))
	for _, beta := range []float64{0.2, 0.9, 1} {
		for _, o := range []market.Option{{Strike: 1.2, Expiry: 1.001}, {Strike: 1.2, Expiry: 9, Put: true}} {
			testkit.Must(cev.Model{Forward: 1, Sigma: 0.4, Beta: beta}.OptionValue(1, o))(got, levels)
			o.Expiry--
			for i, x := range levels {
				testkit.Near(t, fmt.Sprint(beta, o, x), got[i], testkit.Must(cev.Model{Forward: x, Sigma: 0.4, Beta: beta}.Price(o)), 1.2e-7)
			}
		}
	}
}

func TestCalibrationRecoversTheModel(t *testing.T) {
	m := cev.Model{Forward: 100, Sigma: 0.25 * math.Pow(100, 0.3), Beta: 0.7}
	var quotes []market.Quote
	for _, o := range []market.Option{{Strike: 70, Expiry: 1}, {Strike: 100, Expiry: 2}, {Strike: 130, Expiry: 2}} {
		quotes = append(quotes, market.Quote{Option: o, Vol: testkit.Must(m.BlackVol(o)), Forward: 100, Discount: 1})
	}
	got := testkit.Must(cev.Calibrate(t.Context(), testkit.Must(market.NewChain(quotes, nil, nil)))).Model
	testkit.Near(t, fmt.Sprint(got), math.Abs(got.Sigma-0.25)+math.Abs(got.Beta-0.7), 0, 1e-6)
}

func TestModelSurvivesEdgeValues(t *testing.T) {
	testkit.Sweep(5, 10_000, func(x []float64) {
		m := cev.Model{Forward: x[0], Sigma: x[1], Beta: 1 / (1 + x[2])}
		price, err := m.Price(market.Option{Strike: x[3], Expiry: x[4]})
		if err != nil {
			testkit.Invalid(t, err, "cev: ")
			return
		}
		_, err = mc.Simulate(t.Context(), m, mc.TimeGrid{Dates: x[4:]}, mc.Config{Paths: 16, Batches: 2, Workers: 1})
		if err != nil || !(price >= max(x[0]-x[3], 0) && price <= x[0]*(1+1e-12) && m.At(x[4]).Quantile(0.9) >= 0) {
			t.Errorf("%v: price %v, error %v", x, price, err)
		}
	})
}
