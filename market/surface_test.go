package market_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/sde"
)

var skewed = heston.Model{V0: 0.02, Kappa: 2, Theta: 0.06, Xi: 0.9, Rho: -0.7}

// noisyChain has synthetic quotes on a tick, whose mids are not convex but whose
// spreads hold the model's prices.
func noisyChain(seed uint64, spoil func(*market.Quote)) *market.Chain {
	random := rand.New(rand.NewPCG(seed, 1))
	var quotes []market.Quote
	for _, expiry := range []float64{0.02, 0.25, 0.28, 1, 3} {
		for strike := 400.0; strike <= 1600; strike += 20 {
			o := market.Option{Strike: strike, Expiry: expiry, Put: strike < 1000}
			price := testkit.Must(skewed.Price(1000, o))
			width := 0.1 + 0.3*math.Sqrt(price)
			bid := price - width*(0.1+0.8*random.Float64())
			q := market.Quote{Option: o, Bid: max(math.Floor(20*bid), 0) / 20, Ask: math.Ceil(20*(bid+width)) / 20}
			spoil(&q)
			quotes = append(quotes, q)
		}
	}
	return testkit.Must(market.NewChain(quotes, market.FlatForward{Spot: 1000}, market.FlatRate(0)))
}

func checkNoArbitrage(t *testing.T, surface market.Surface) {
	t.Helper()
	const strikes = 3000
	var before [strikes]float64
	for at := 1e-4; at < 60; at *= 1.07 {
		smile, slopeBefore := testkit.Must(surface.Smile(at)), -1.0
		testkit.Near(t, "mean", smile.Call(1-1e-15), smile.Call(1), 1e-13)
		for i := range strikes {
			k, next := math.Exp(-3+4.5*float64(i)/strikes), math.Exp(-3+4.5*float64(i+1)/strikes)
			call := smile.Call(k)
			slope := (smile.Call(next) - call) / (next - k)
			if call < before[i]-1e-14 || slope < slopeBefore-1e-11 || slope > 0 || smile.Prob(k) < 0 {
				t.Fatalf("arbitrage at time %v, strike %v", at, k)
			}
			before[i], slopeBefore = call, slope
		}
	}
}

func TestSurfaceStaysInsideTheSpreads(t *testing.T) {
	for seed := range uint64(3) {
		chain := noisyChain(seed, func(*market.Quote) {})
		surface, outside := testkit.Must(market.FitSurface(t.Context(), chain)), 0
		for _, s := range chain.Slices {
			smile := testkit.Must(surface.Smile(s.Expiry))
			for _, q := range s.Quotes {
				if price := 1000*smile.Call(q.Strike/1000) - max(1000-q.Strike, 0); price < q.Bid || price > q.Ask {
					outside++
				}
			}
		}
		if outside != len(surface.Misses()) || outside > chain.Len()/50 {
			t.Errorf("%d of %d outside, and %d reported", outside, chain.Len(), len(surface.Misses()))
		}
		checkNoArbitrage(t, surface)
	}
}

func TestSurfaceReportsQuotesWithArbitrage(t *testing.T) {
	bad := market.Option{Strike: 900, Expiry: 1, Put: true}
	surface := testkit.Must(market.FitSurface(t.Context(), noisyChain(1, func(q *market.Quote) {
		if q.Option == bad {
			q.Bid, q.Ask = q.Bid+15, q.Ask+15
		} else if q.Expiry == 0.28 { // cheaper than the expiry before
			q.Bid, q.Ask = 0.6*q.Bid, 0.6*q.Ask
		}
	})))
	missed := map[float64][]market.Option{}
	for _, miss := range surface.Misses() {
		missed[miss.Quote.Expiry] = append(missed[miss.Quote.Expiry], miss.Quote.Option)
	}
	if len(missed[1]) != 1 || missed[1][0] != bad || len(missed[0.28]) < 10 || len(missed[3]) > 0 {
		t.Errorf("missed %v", missed)
	}
	checkNoArbitrage(t, surface)
}

func TestSurfaceFitsExactVolatilities(t *testing.T) {
	for _, strikes := range [][]float64{{1}, {0.7, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2, 1.3}} {
		var quotes []market.Quote
		for _, expiry := range []float64{0.25, 1, 10} {
			for _, strike := range strikes {
				o := market.Option{Strike: strike, Expiry: expiry}
				vol := testkit.Must(o.BlackVol(1, testkit.Must(skewed.Price(1, o))))
				quotes = append(quotes, market.Quote{Option: o, Vol: vol, Forward: 1, Discount: 1})
			}
		}
		surface := testkit.Must(market.FitSurface(t.Context(), testkit.Must(market.NewChain(quotes, nil, nil))))
		if len(surface.Misses()) > 0 || surface.Misfit().RMS > 1e-4 {
			t.Errorf("errors %v", surface.Misfit())
		}
	}
}

func TestFlatQuotesGiveAFlatSurfaceAtOtherTimes(t *testing.T) {
	quotes := syntheticQuotes(func(_, _ float64) float64 { return 0.2 }, 0.5, 1, 2)
	surface := testkit.Must(market.FitSurface(t.Context(), testkit.Must(market.NewChain(quotes, nil, nil))))
	for _, at := range []float64{0.1, 0.7, 1.5, 3, 20} {
		vol := testkit.Must(market.Option{Strike: 1, Expiry: at}.BlackVol(1, testkit.Must(surface.Smile(at)).Call(1)))
		testkit.Near(t, fmt.Sprint("at ", at), vol, 0.2, 0.005)
	}
}

func TestEverySmileIsOneLaw(t *testing.T) {
	for name, surface := range map[string]market.Surface{
		"fitted":       testkit.Must(market.FitSurface(t.Context(), noisyChain(1, func(*market.Quote) {}))),
		"Heston":       skewed,
		"heavy Heston": heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9},
		"CEV":          cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5},
		"Black":        sde.Black{Vol: 0.3},
	} {
		for _, at := range []float64{0.01, 0.6, 10} {
			smile, what := testkit.Must(surface.Smile(at)), fmt.Sprint(name, " at ", at)
			for _, p := range []float64{1e-7, 0.01, 0.3, 0.7, 0.999} {
				a, b := smile.Quantile(p), smile.Quantile(p+0.9*min(p, 1-p))
				testkit.Near(t, what+": quantile", smile.CDF(a), max(p, smile.CDF(0)), 1e-10)
				testkit.Near(t, what+": density", quad.Fixed(smile.Prob, a, b, 500, nil, 0), smile.CDF(b)-smile.CDF(a), 1e-6*p)
				testkit.Near(t, what+": call", quad.Fixed(smile.CDF, a, b, 500, nil, 0), smile.Call(b)-smile.Call(a)+b-a, 1e-9)
			}
			testkit.Near(t, what+": mean", smile.Call(0), 1, 1e-14)
		}
		_, err := surface.Smile(math.NaN())
		testkit.Invalid(t, err, "NaN")
	}
}

func TestSmoothingTradesTheFitForSmoothness(t *testing.T) {
	chain := noisyChain(1, func(*market.Quote) {})
	usual := testkit.Must(market.FitSurface(t.Context(), chain))
	smooth := testkit.Must(market.FitSurfaceWith(t.Context(), chain, market.SurfaceSettings{Smoothing: 300, LeastSpread: 0.01}))
	if smooth.Misfit().RMS <= usual.Misfit().RMS {
		t.Errorf("the misfit went from %v to %v", usual.Misfit().RMS, smooth.Misfit().RMS)
	}
	checkNoArbitrage(t, smooth)
}
