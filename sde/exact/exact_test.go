package exact_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/exact"
)

// The cases of chapter 1 of Sbai's thesis (2009).
var (
	atTheMoney = market.Option{Strike: 100, Expiry: 1}
	mixed      = exact.Asian{Spot: 100, Rate: 0.05, Vol: 0.3, Final: 0.6, Integral: 0.4, Option: atTheMoney}
	standard   = exact.Asian{Spot: 100, Rate: 0.1, Vol: 0.2, Integral: 1, Option: atTheMoney}
)

func price(t *testing.T, a exact.Asian, method exact.Method, paths int) mc.Estimate {
	return testkit.Must(a.Price(t.Context(), method, mc.Config{Paths: paths, Seed: 1}))
}

func TestPaperTable11(t *testing.T) {
	for _, method := range []exact.Method{exact.Rejection, exact.Poisson, exact.GeneralizedPoisson, exact.Trapezoid} {
		got := price(t, mixed, method, testkit.Size(1<<18, 1<<22))
		t.Logf("method %d: %v", method, got)
		testkit.Near(t, fmt.Sprint("method ", method), got.Value, 11.46, 0.005+4*got.StdErr)
	}
}

func TestPaperTable12(t *testing.T) {
	a := mixed
	for share, want := range map[float64]float64{0.5: 0.0566, 0.6: 0.2443, 0.7: 0.5385} {
		a.Final, a.Integral = share, 1-share
		got := testkit.Must(testkit.Must(a.Diffusion()).AcceptanceRate(t.Context(), 1, mc.Config{Paths: 1 << 18}))
		t.Logf("share %v: %v", share, got)
		// Girsanov's weight has mean 1, which gives the rate as one integral.
		d := testkit.Must(a.Diffusion())
		rate := math.Exp(d.Floor) / testkit.Must(quadrature.Normal(80, d.Start, 1)).Integrate(func(x float64) float64 {
			return math.Exp(d.Primitive(x) - d.Primitive(d.Start))
		})
		testkit.Near(t, fmt.Sprint("acceptance at ", share), got.Value, rate, 4*got.StdErr)
		testkit.Near(t, fmt.Sprint("the table at ", share), rate, want, 4*math.Sqrt(rate*(1-rate)/1e5)) // its sample's size is not stated
	}
	a.Final, a.Integral = 0.3, 0.7
	if _, err := a.Price(t.Context(), exact.Rejection, mc.Config{}); !errors.Is(err, riskmc.ErrNumerical) {
		t.Errorf("where acceptance collapses: %v", err)
	}
}

func TestPaperTable13(t *testing.T) {
	for _, method := range []exact.Method{exact.Hybrid, exact.Trapezoid} {
		got := price(t, standard, method, testkit.Size(1<<17, 1<<20))
		t.Logf("method %d: %v", method, got)
		testkit.Near(t, fmt.Sprint("method ", method), got.Value, 7.042, 0.001+4*got.StdErr)
	}
}

func TestFloatingStrikeMatchesItsDefinition(t *testing.T) {
	a := standard
	a.Floating, a.Strike, a.Put, a.Dividend, a.Final = true, 1.2, true, 0.03, 0.2
	forward := market.FlatForward{Spot: 100, Rate: a.Rate, Dividend: a.Dividend}.Forward
	want := testkit.Must(mc.Run(t.Context(), sde.Black{Vol: a.Vol}, mc.Grid(1, 128), mc.PayoffFunc(func(out []float64, p *mc.Paths) {
		mc.Asian{Forward: forward, Strikes: []float64{0}, Trapezoid: true}.Evaluate([][]float64{out}, p)
		vec.AddScaled(out, out, p.Final(), -forward(1))
		vec.Ramp(out, out, -1, 0, math.Exp(-a.Rate))
	}), mc.Config{Sampling: mc.Sobol}))[0]
	for _, method := range []exact.Method{exact.Hybrid, exact.Trapezoid} {
		got := price(t, a, method, 1<<16)
		testkit.Near(t, fmt.Sprint("method ", method), got.Value, want.Value, 4*got.Plus(want).StdErr)
	}
	_, err := a.Price(t.Context(), exact.Rejection, mc.Config{})
	testkit.Invalid(t, err, "use Hybrid")
}

// Beneš's drift, tanh x, gives a mixture of two drifting Brownian motions. A loose
// ceiling makes the methods do their work.
var benes = exact.Diffusion{
	Start: 0.3, Drift: math.Tanh, MaxSlope: 1, Ceiling: func(float64) float64 { return 1 },
	Slope:     func(x float64) float64 { return math.Pow(math.Cosh(x), -2) },
	Primitive: func(x float64) float64 { return math.Log(math.Cosh(x)) },
}

func TestOwnDriftHasItsLaw(t *testing.T) {
	up := (1 + math.Tanh(0.3)) / 2
	cdf := func(x float64) float64 {
		return up*special.NormalCDF((x-2.3)/math.Sqrt2) + (1-up)*special.NormalCDF((x+1.7)/math.Sqrt2)
	}
	testkit.Follows(t, "rejection", testkit.Must(mc.Simulate(t.Context(), benes, mc.Grid(2, 1), mc.Config{Paths: 1 << 15})).Final(), cdf)
	d := benes
	for _, d.Method = range []exact.Method{exact.Poisson, exact.GeneralizedPoisson} {
		got := testkit.Must(mc.Run(t.Context(), d, mc.Grid(2, 1),
			mc.PayoffFunc(func(out []float64, p *mc.Paths) { vec.Mul(out, p.Final(), p.State(0, 1)) }), mc.Config{}))[0]
		testkit.Near(t, fmt.Sprint("mean by method ", d.Method), got.Value, 0.3+2*math.Tanh(0.3), 4*got.StdErr)
	}
}

func TestWrongBoundsAreCaught(t *testing.T) {
	low, flat := benes, benes
	low.Ceiling, flat.MaxSlope = func(float64) float64 { return 0.4 }, 0
	for cause, d := range map[string]exact.Diffusion{"Ceiling": low, "MaxSlope": flat} {
		_, err := mc.Simulate(t.Context(), d, mc.Grid(0.5, 1), mc.Config{})
		testkit.Invalid(t, err, cause)
	}
}

func TestAsiansSurviveEdgeValues(t *testing.T) {
	testkit.Sweep(5, testkit.Size(30, 400), func(x []float64) {
		a := exact.Asian{Spot: x[0], Rate: 0.05, Vol: x[1], Final: math.Floor(x[2]), Integral: x[3],
			Option: market.Option{Strike: 1, Expiry: x[4]}}
		for method := range exact.Trapezoid {
			if got, err := a.Price(t.Context(), method, mc.Config{Paths: 4, Batches: 2, Workers: 1}); err == nil && math.IsNaN(got.Value) {
				t.Errorf("%v, method %d: got %v", x, method, got)
			}
		}
	})
}
