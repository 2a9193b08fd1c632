package quantize_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature/quantize"
)

// Table 2.1 of Ksouri's report (2007), whose last digits are truncated.
func TestPaperTable21(t *testing.T) {
	six, two := testkit.Must(quantize.Normal(6)), testkit.Must(quantize.Normal(2))
	for i, want := range [][2]float64{{-1.89359, 7.39694e-2}, {-1.00010, 1.81006e-1}, {-0.31771, 2.45023e-1}} {
		testkit.Near(t, "point", six.Nodes[i], want[0], 1e-5)
		testkit.Near(t, "weight", six.Weights[5-i], want[1], 1e-6)
	}
	testkit.Near(t, "point of two", two.Nodes[1], 0.7978845, 1e-7)
}

func TestPaperSplitOfTwelve(t *testing.T) {
	for _, n := range []int{12, 13} {
		p := testkit.Must(quantize.Brownian(n))
		if !slices.Equal(p.Sizes(), []int{6, 2}) {
			t.Errorf("%d splits as %v", n, p.Sizes())
		}
		testkit.Near(t, "distortion", p.Distortion(), 0.089545, 5e-5)
	}
	testkit.Near(t, "the report's largest", float64(testkit.Must(quantize.Brownian(10_000)).Len()), 9984, 0)
	if sizes := testkit.Must(quantize.Brownian(quantize.MaxPaths)).Sizes(); sizes[0] > 60 {
		t.Errorf("%v is near the search's bound", sizes)
	}
}

func TestDistortionReachesZadorsLimit(t *testing.T) {
	for n := 1; n <= quantize.MaxPoints; n += 1 + n/3 {
		q := testkit.Must(quantize.Normal(n))
		testkit.Near(t, fmt.Sprint("variance of ", n), q.Integrate(func(x float64) float64 { return x * x }), 1-q.Distortion, 1e-9)
		testkit.Relative(t, fmt.Sprint("distortion of ", n), q.Distortion*float64(n*n), math.Sqrt(3)*math.Pi/2, 2.5/float64(n))
	}
}

func TestExtrapolationsImproveABlackCall(t *testing.T) {
	times := floats.Span(make([]float64, 1001), 0, 1)
	p := testkit.Must(quantize.Brownian(96))
	energy := testkit.Must(p.Expect(times, func(w []float64) float64 { return (floats.Dot(w, w) - w[1000]*w[1000]/2) / 1000 }))
	testkit.Near(t, "energy", energy, 0.5-p.Distortion(), 1e-9)

	price := func(size int, o market.Option) float64 {
		return testkit.Must(testkit.Must(quantize.Brownian(size)).Expect([]float64{1}, func(w []float64) float64 {
			return o.Intrinsic(100 * math.Exp(0.3*w[0]-0.045))
		}))
	}
	romberg := func(o market.Option) float64 {
		return testkit.Must(quantize.Romberg(966, 9984, price(966, o), price(9984, o)))
	}
	for _, strike := range []float64{70, 100, 130} {
		call := market.Option{Strike: strike, Expiry: 1}
		want, direct, byParity := testkit.Must(call.Black(100, 0.3)), romberg(call), romberg(market.Option{Strike: strike, Put: true})+100-strike
		for _, got := range []float64{
			direct,
			testkit.Must(quantize.KLinear(direct, byParity, strike, 70, 130)),
			testkit.Must(quantize.SKLinear(direct, byParity, strike, 100)),
		} {
			testkit.Near(t, fmt.Sprint("strike ", strike), got, want, (want-price(9984, call))/3)
		}
	}
}

func TestHybridPricesCallsAndAsians(t *testing.T) {
	m, forwards := heston.Model{V0: 0.09, Kappa: 1, Theta: 0.09, Xi: 0.3, Rho: -0.3}, market.FlatForward{Spot: 100, Rate: 0.05}
	grid, config, hybrid := mc.Grid(1, 50), mc.Config{Paths: 1 << 18}, quantize.Hybrid{Base: m, Size: 9984}
	for _, payoff := range []mc.Payoff{
		mc.European{Forward: forwards.Forward(1), Strikes: []float64{100}},
		mc.Asian{Forward: forwards.Forward, Strikes: []float64{100}, Trapezoid: true},
	} {
		want := testkit.Must(mc.Run(t.Context(), m, grid, payoff, mc.Config{Sampling: mc.Sobol}))[0]
		raw := testkit.Must(mc.Run(t.Context(), hybrid, grid, payoff, config))[0]
		got := testkit.Must(hybrid.Extrapolate(t.Context(), 96, grid, payoff, config))[0]
		t.Logf("%T: %v, extrapolated %v, against %v", payoff, raw, got, want)
		testkit.Near(t, fmt.Sprintf("%T", payoff), got.Value, want.Value, (want.Value-raw.Value)/3+4*got.StdErr)
	}
}

// An optimal quantizer is the mean of its cell, so its own mean square and its distortion add up to the motions'.
func TestSeveralMotionsAreStationaryAndUncorrelated(t *testing.T) {
	const steps = 400
	product, times := testkit.Must(quantize.Brownians(3000, 3)), make([]float64, steps+1)
	for k := range times {
		times[k] = float64(k) / steps
	}
	var total, square, cross float64
	for weight, motions := range testkit.Must(product.Paths(times)) {
		total, cross = total+weight, cross+weight*motions[0][steps]*motions[2][steps]
		for _, motion := range motions {
			square += weight * (floats.Dot(motion, motion) - motion[steps]*motion[steps]/2) / steps
		}
	}
	testkit.Near(t, "weights", total, 1, 1e-12)
	testkit.Near(t, "covariance", cross, 0, 1e-12)
	testkit.Near(t, "mean square", square+product.Distortion(), 1.5, 1e-9)
}
