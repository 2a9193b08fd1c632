package market_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

func hasWarning(chain *market.Chain, kind market.WarningKind) bool {
	return slices.ContainsFunc(chain.Warnings, func(w market.Warning) bool { return w.Kind == kind })
}

// americanPrice is Cox, Ross and Rubinstein's, on a spot of 100 with no dividend.
func americanPrice(o market.Option, rate, vol float64) float64 {
	const steps = 200
	up, growth := math.Exp(vol*math.Sqrt(o.Expiry/steps)), math.Exp(rate*o.Expiry/steps)
	p := (growth - 1/up) / (up - 1/up)
	values := make([]float64, steps+2)
	for step := steps; step >= 0; step-- {
		price := 100 * math.Pow(up, -float64(step))
		for i := range step + 1 {
			values[i] = max(o.Intrinsic(price), (p*values[i+1]+(1-p)*values[i])/growth)
			price *= up * up
		}
	}
	return values[0]
}

func TestParitySeesThroughEarlyExercise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5 {
		rate, vol := 0.03+0.05*random.Float64(), 0.2+0.3*random.Float64()
		quotes := syntheticQuotes(skew, 0.5, 1, 2)
		for i, q := range quotes {
			price := americanPrice(q.Option, rate, vol)
			quotes[i].Bid, quotes[i].Ask = max(price-0.03, 0), price+0.03
		}
		chain, what := testkit.Must(market.NewChain(quotes, nil, nil)), fmt.Sprintf("rate %.3f, vol %.2f: ", rate, vol)
		testkit.Near(t, what+"rate", -math.Log(chain.Discount.Discount(2))/2, rate, 0.002)
		testkit.Relative(t, what+"forward", chain.Forward.Forward(2), 100*math.Exp(2*rate), 0.003)
		testkit.Near(t, what+"volatility", chain.Slices[2].ForwardVol(), vol, 0.003)
		if !hasWarning(chain, market.EarlyExercise) {
			t.Error(what, chain.Warnings)
		}
	}
}

func TestParityLeavesOutStrikesFromBeforeASplit(t *testing.T) {
	quotes := syntheticQuotes(skew, 0.5, 1)
	for _, q := range syntheticQuotes(skew, 1)[:16] {
		q.Strike, q.Bid, q.Ask = 10*q.Strike, 10*q.Bid, 10*q.Ask
		quotes = append(quotes, q)
	}
	chain := testkit.Must(market.NewChain(quotes, nil, nil))
	testkit.Relative(t, "discount", chain.Discount.Discount(1), rate.Discount(1), 1e-9)
	testkit.Near(t, "quotes used", float64(chain.Len()), 30, 0)
}

func TestUncertaintyCoversTheRateOfNoisyQuotes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		expiry, spread := math.Pow(10, 2.8*random.Float64()-2.5), math.Pow(10, 2*random.Float64()-2)
		quotes := syntheticQuotes(func(_, t float64) float64 { return 0.2 / math.Sqrt(t) }, expiry)
		for i, q := range quotes {
			bid := (q.Bid+q.Ask)/2 - spread*random.Float64()
			quotes[i].Bid, quotes[i].Ask = max(bid, 0), bid+spread
		}
		chain := testkit.Must(market.NewChain(quotes, nil, nil))
		stdErr, _ := chain.Uncertainty(3)
		what := fmt.Sprintf("expiry %.3g, spread %.2g", expiry, spread)
		testkit.Near(t, what, math.Log(chain.Discount.Discount(3)), -0.09, 2*stdErr)
		if stdErr < 0.1 && hasWarning(chain, market.UnknownRate) || hasWarning(chain, market.EarlyExercise) {
			t.Error(what, stdErr, chain.Warnings)
		}
	}
}

func TestWrongUnitsAreNamed(t *testing.T) {
	for cause, scale := range map[string]struct{ strike, premium float64 }{
		"per contract": {1, 100}, "per coin": {1, 0.01}, "thousandths": {1000, 1},
	} {
		quotes := syntheticQuotes(skew, 0.5, 1)
		for i, q := range quotes {
			quotes[i].Strike, quotes[i].Bid, quotes[i].Ask = scale.strike*q.Strike, scale.premium*q.Bid, scale.premium*q.Ask
		}
		_, err := market.NewChain(quotes, nil, nil)
		testkit.Invalid(t, err, cause)
		if _, err := market.NewChain(quotes, forwards, rate); err == nil {
			t.Errorf("%s: accepted with curves", cause)
		}
	}
	if chain := testkit.Must(market.NewChain(syntheticQuotes(skew, 1), nil, market.FlatRate(0.3))); !hasWarning(chain, market.CurveMismatch) {
		t.Error(chain.Warnings)
	}
}

func TestSurfaceOfFlatQuotesIsFlatBeforeTheFirst(t *testing.T) {
	quotes := syntheticQuotes(func(_, _ float64) float64 { return 0.18 }, 1.0/12, 0.25, 1)
	surface := testkit.Must(market.FitSurface(t.Context(), testkit.Must(market.NewChain(quotes, nil, nil))))
	const week = 7.0 / 365
	smile := testkit.Must(surface.Smile(week))
	for _, strike := range []float64{0.96, 0.98, 1, 1.02, 1.04} {
		vol := testkit.Must(market.Option{Strike: strike, Expiry: week}.BlackVol(1, smile.Call(strike)))
		testkit.Near(t, fmt.Sprint("strike ", strike), vol, 0.18, 0.002)
	}
}

func TestTooFewStrikesToShowTheStyleAreFlagged(t *testing.T) {
	var quotes []market.Quote
	for _, q := range syntheticQuotes(skew, 1, 2) {
		if math.Abs(q.Strike-100) <= 5 {
			price := americanPrice(q.Option, 0.05, 0.3)
			q.Bid, q.Ask = price-0.05, price+0.05
			quotes = append(quotes, q)
		}
	}
	if chain := testkit.Must(market.NewChain(quotes, nil, nil)); chain.Warnings == nil {
		t.Errorf("the discount factor is %v, with no warning", chain.Discount.Discount(2))
	}
}

func TestOneExpiryCannotBendTheRates(t *testing.T) {
	quotes := syntheticQuotes(skew, 2, 0.25, 0.5, 1)
	for i, q := range quotes[:30] {
		quotes[i].Bid, quotes[i].Ask = 0.85*q.Bid, 0.85*q.Ask
	}
	chain := testkit.Must(market.NewChain(quotes, nil, nil))
	testkit.Relative(t, "discount", chain.Discount.Discount(2), rate.Discount(2), 1e-9)
	if !hasWarning(chain, market.DoubtfulQuotes) {
		t.Error(chain.Warnings)
	}
}
