package market_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

func TestPricesMatchHighPrecisionValues(t *testing.T) {
	// Forward 100, one year; the textbook formulas at 60 digits.
	for _, c := range []struct{ strike, vol, black, bachelier float64 }{
		{100, 1e-08, 3.9894228040143268e-7, 3.9894228040143266e-7},
		{100, 0.2, 7.9655674554057967, 7.9788456080286536},
		{100.001, 1e-05, 8.3316680440551339e-5, 8.3315470586928749e-5},
		{80, 0.25, 2.2655901305318281, 3.0051808473691347},
		{130, 0.01, 2.2124050547042169e-153, 1.6319567340914012e-199},
		{300, 0.45, 0.18317981289204969, 4.094195609146973e-5},
		{20, 0.1, 3.8470959238453076e-59, 7.5502624119464989e-16},
		{900, 0.3, 1.4118921299401478e-12, 6.433611377864798e-157},
		{150, 3, 83.733669494070424, 96.341106461127145},
		{100, 12, 99.999999802682471, 478.73073648171921},
	} {
		o := market.Option{Strike: c.strike, Expiry: 1, Put: c.strike < 100}
		conditioning := 1 + math.Pow(math.Log(c.strike/100)/c.vol, 2)
		testkit.Relative(t, fmt.Sprint("Black ", c), testkit.Must(o.Black(100, c.vol)), c.black, 2e-15*conditioning)
		testkit.Relative(t, fmt.Sprint("Bachelier ", c), testkit.Must(o.Bachelier(100, 100*c.vol)), c.bachelier, 1e-13)
	}
}

func TestImpliedVolInvertsToMachinePrecision(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		deviation := math.Exp(-14 + 15.5*random.Float64())
		o := market.Option{Strike: 100 * math.Exp(deviation*(50*random.Float64()-25)), Expiry: 4}
		o.Put = o.Strike < 100
		price := testkit.Must(o.Black(100, deviation/2))
		conditioning := 1 + price/(black.Vega(100, o.Strike, deviation)*deviation)
		testkit.Relative(t, fmt.Sprint("Black ", o), testkit.Must(o.BlackVol(100, price)), deviation/2, 4e-15*conditioning)

		o.Strike = deviation * 30 * random.Float64()
		o.Put = false
		testkit.Relative(t, fmt.Sprint("Bachelier ", o),
			testkit.Must(o.BachelierVol(0, testkit.Must(o.Bachelier(0, deviation/2)))), deviation/2, 4e-15)
	}
}

func TestPriceAtIntrinsicHasZeroVol(t *testing.T) {
	testkit.Near(t, "volatility", testkit.Must(market.Option{Strike: 500, Expiry: 0.1}.BlackVol(2076.65, 1576.65)), 0, 0)
}

func TestPricesOutsideTheBoundsGiveTheBound(t *testing.T) {
	for _, c := range []struct {
		put          bool
		price, bound float64
		kind, other  error
	}{
		{false, 19, 20, market.ErrBelowIntrinsic, market.ErrAboveMaximum},
		{false, 101, 100, market.ErrAboveMaximum, market.ErrBelowIntrinsic},
		{true, 80, 80, market.ErrAboveMaximum, market.ErrBelowIntrinsic},
	} {
		_, err := market.Option{Strike: 80, Expiry: 1, Put: c.put}.BlackVol(100, c.price)
		testkit.Invalid(t, err, fmt.Sprint(c.bound))
		bound := new(market.BoundError)
		if !errors.As(err, &bound) || bound.Bound != c.bound || !errors.Is(err, c.kind) || errors.Is(err, c.other) {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

func TestFormulasSurviveEdgeValues(t *testing.T) {
	testkit.Sweep(4, 20_000, func(x []float64) {
		o := market.Option{Strike: x[0], Expiry: x[1]}
		if price, err := o.Black(x[2], x[3]); err == nil && !(price >= o.Intrinsic(x[2]) && price <= x[2]*(1+1e-15)) {
			t.Errorf("%v: price %v", x, price)
		}
		for _, f := range []func(float64, float64) (float64, error){o.Bachelier, o.BlackVol, o.BachelierVol} {
			if got, err := f(x[2], x[3]); err == nil && !(got >= 0) {
				t.Errorf("%v: got %v", x, got)
			}
		}
	})
}
