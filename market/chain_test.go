package market_test

import (
	"maps"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
)

var (
	forwards = market.FlatForward{Spot: 100, Rate: 0.03, Dividend: 0.01}
	rate     = market.FlatRate(0.03)
)

// syntheticQuotes prices calls and puts at a volatility, 1% wide.
func syntheticQuotes(vol func(strike, expiry float64) float64, expiries ...float64) (quotes []market.Quote) {
	for _, t := range expiries {
		for strike := 70.0; strike <= 140; strike += 5 {
			for _, put := range []bool{false, true} {
				o := market.Option{Strike: strike, Expiry: t, Put: put}
				price := rate.Discount(t) * testkit.Must(o.Black(forwards.Forward(t), vol(strike, t)))
				quotes = append(quotes, market.Quote{Option: o, Bid: 0.995 * price, Ask: 1.005 * price})
			}
		}
	}
	return quotes
}

func skew(strike, _ float64) float64 { return 0.2 * math.Sqrt(100/strike) }

func TestParityRecoversTheCurves(t *testing.T) {
	quotes := syntheticQuotes(skew, 2, 0.5)
	for name, chain := range map[string]*market.Chain{
		"neither given":  testkit.Must(market.NewChain(quotes, nil, nil)),
		"forward given":  testkit.Must(market.NewChain(quotes, forwards, nil)),
		"discount given": testkit.Must(market.NewChain(quotes, nil, rate)),
	} {
		for _, at := range []float64{0.5, 1, 2, 7} {
			testkit.Relative(t, name+": forward", chain.Forward.Forward(at), forwards.Forward(at), 1e-12)
			testkit.Relative(t, name+": discount", chain.Discount.Discount(at), rate.Discount(at), 1e-12)
		}
		for _, q := range chain.Slices[1].Quotes {
			testkit.Near(t, name+": volatility", q.Vol, skew(q.Strike, 2), 1e-12)
		}
	}
}

func TestParityIgnoresAStaleQuote(t *testing.T) {
	quotes := syntheticQuotes(skew, 1)
	quotes[0].Bid += 3
	quotes[0].Ask += 3
	s := testkit.Must(market.NewChain(quotes, nil, nil)).Slices[0]
	testkit.Relative(t, "discount", s.Discount, rate.Discount(1), 1e-4)
	testkit.Relative(t, "forward", s.Forward, forwards.Forward(1), 1e-4)
}

func TestEveryQuoteIsUsedOrCounted(t *testing.T) {
	quotes := syntheticQuotes(skew, 1)
	call := func(strike, expiry, bid, ask float64) market.Quote {
		return market.Quote{Option: market.Option{Strike: strike, Expiry: expiry}, Bid: bid, Ask: ask}
	}
	quotes = append(quotes, call(100, 0, 1, 2), call(200, 1, 0, 1), call(201, 1, 1, 0),
		call(202, 1, 2, 1), call(140, 1, 0.01, 9), call(203, 1, 150, 151))
	chain := testkit.Must(market.NewChain(quotes, nil, nil)).Select(func(q market.Quote) bool { return q.Strike > 75 }, "low")
	got := map[market.Reason]int{"used": chain.Len()}
	for _, left := range chain.LeftOut {
		got[left.Reason]++
	}
	want := map[market.Reason]int{
		"used": 13, "low": 2, market.InTheMoney: 15, market.Expired: 1, market.NoBid: 1, market.NoAsk: 1,
		market.Crossed: 1, market.Repeated: 1, market.NoVol: 1,
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func readChain(text string) (*market.Chain, error) {
	quotes, err := market.ReadQuotes(strings.NewReader(text), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))
	if err != nil {
		return nil, err
	}
	return market.NewChain(quotes, nil, nil)
}

func TestVolatilityQuotesGetPrices(t *testing.T) {
	q := testkit.Must(readChain("expiry,strike,vol,forward,discount\n2031-01-01,100,20%,100,0.5")).Slices[0].Quotes[0]
	testkit.Near(t, "premium", q.Ask, 50*math.Erf(0.1/math.Sqrt2), 1e-13)
}

var badQuotes = map[string]string{
	"line 2: type":             "expiry,strike,type,bid,ask\n1,100,cap,1,2",
	"line 3: bid":              "expiry,strike,type,bid,ask\n1,100,C,1,2\n1,100,P,-3,2",
	"25%":                      "expiry,strike,vol\n1,100,25",
	"the header needs":         "expiry,strike,bid,ask\n1,100,1,2",
	"discount curve":           "expiry,strike,vol\n1,100,0.25",
	"the first: expired":       "expiry,strike,type,price\n2020-01-01,100,call,1",
	"the expiry's other quote": "expiry,strike,vol,discount\n1,100,0.25,0.9\n1,110,0.25,0.8",
}

func TestBadQuotesAreNamed(t *testing.T) {
	for cause, text := range badQuotes {
		_, err := readChain(text)
		testkit.Invalid(t, err, cause)
	}
}

func FuzzQuotes(f *testing.F) {
	f.Add("expiry,strike,type,bid,ask\n1,100,C,8,9\n1,100,P,7,8\n1,110,C,4,5\n1,110,P,12.5,13.5")
	for _, text := range badQuotes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		chain, err := readChain(text)
		if err != nil {
			testkit.Invalid(t, err, "")
		} else if q := chain.Slices[0].Quotes[0]; !(q.Vol > 0 && q.Forward > 0) {
			t.Errorf("got %v", q)
		}
	})
}

func TestCurvesPassThroughTheirPoints(t *testing.T) {
	discount := testkit.Must(market.NewDiscountCurve([]float64{1, 3}, []float64{0.9, 0.4}))
	for at, want := range map[float64]float64{0: 1, 0.5: math.Sqrt(0.9), 1: 0.9, 2: 0.6, 6: 0.16} {
		testkit.Near(t, "discount", discount.Discount(at), want, 1e-15)
	}
	_, err := market.NewForwardCurve([]float64{2, 1}, []float64{1, 1})
	testkit.Invalid(t, err, "times[1]")
	_, err = market.NewDiscountCurve([]float64{1, 2}, []float64{1, -1})
	testkit.Invalid(t, err, "factors[1]")
}
