package rates_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/rates"
)

// yearly returns a swap of annual fixed periods and half-yearly floating ones.
func yearly(start, end float64) (s rates.Swap) {
	for t := start; t < end; t++ {
		s.Fixed = append(s.Fixed, rates.Period{Start: t, End: t + 1, Pay: t + 1, Accrual: 1})
	}
	for t := start; t < end; t += 0.5 {
		s.Floating = append(s.Floating, rates.Period{Start: t, End: t + 0.5, Pay: t + 0.5, Accrual: 0.5})
	}
	return s
}

func TestFlatParRatesCompoundYearly(t *testing.T) {
	for _, par := range []float64{-0.005, 0.04, 0.4} {
		quotes := []rates.Quote{{yearly(0, 30), par}, {rates.Deposit(0, 1, 1), par}, {yearly(0, 7), par}}
		curve := testkit.Must(rates.Bootstrap(quotes, rates.Settings{}))
		for _, at := range []float64{0.3, 5, 22.5, 40} {
			testkit.Relative(t, "discount factor", curve.Discount(at), math.Pow(1+par, -at), 1e-7)
		}
	}
}

func TestBootstrapRecoversTwoCurves(t *testing.T) {
	random, times := rand.New(rand.NewPCG(3, 4)), []float64{1, 2, 5, 10, 30}
	draw := func() market.DiscountCurve {
		var factors []float64
		for _, at := range times {
			factors = append(factors, math.Exp(-at*(0.03*random.Float64()-0.005)))
		}
		return testkit.Must(market.NewDiscountCurve(times, factors))
	}
	for range 20 {
		discount, projection := draw(), draw()
		var quotes []rates.Quote
		for _, end := range times {
			var floating, annuity float64
			for at := 0.5; at <= end; at += 0.5 {
				floating += (projection.Discount(at-0.5)/projection.Discount(at) - 1) * discount.Discount(at)
			}
			for at := 1.0; at <= end; at++ {
				annuity += discount.Discount(at)
			}
			quotes = append(quotes, rates.Quote{Swap: yearly(0, end), Rate: floating / annuity})
		}
		got := testkit.Must(rates.Bootstrap(quotes, rates.Settings{Discount: discount}))
		testkit.Relative(t, "projection", got.Discount(17), projection.Discount(17), 1e-8)
	}
}

func TestBadQuotesAreNamed(t *testing.T) {
	for cause, quotes := range map[string][]rates.Quote{
		"number of quotes":        nil,
		"quotes[0]: Rate":         {{yearly(0, 2), 3.5}},
		"different from every":    {{yearly(0, 2), 0.03}, {yearly(0, 2), 0.031}},
		"after the earlier quote": {{yearly(0, 29), 0.01}, {yearly(0, 30), 0.5}},
	} {
		_, err := rates.Bootstrap(quotes, rates.Settings{})
		testkit.Invalid(t, err, cause)
	}
	curves := rates.Curves{Discount: market.FlatRate(-0.005)}
	for cause, s := range map[string]rates.Swaption{
		"Type":       {Swap: yearly(1, 3), Expiry: 1, Vol: 0.01},
		"Normal Vol": {Swap: yearly(1, 3), Expiry: 1, Vol: 0.3, Type: rates.Normal},
		"Shift":      {Swap: yearly(1, 3), Expiry: 1, Vol: 0.3, Type: rates.Lognormal},
		"Expiry":     {Swap: yearly(1, 3), Expiry: 2, Vol: 0.01, Type: rates.Normal},
	} {
		_, err := s.Price(curves)
		testkit.Invalid(t, err, cause)
	}
}
