package sde

import (
	"cmp"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market/rates"
)

// bondOption is a swaption as an option on Σ value·exp(−duration·y − duration²·Var(y)/2). Under the measure of its
// expiry, y is normal with mean zero, and a payer's sum rises with it.
type bondOption struct {
	values, durations []float64
	isReceiver        bool
	deviation         float64 // of y, that gives the quote's price
}

func (g gaussianFactor) newBondOption(s rates.Swaption, curves rates.Curves) (bondOption, error) {
	terms, err := s.Terms(curves)
	if err != nil {
		return bondOption{}, err
	}
	o := bondOption{isReceiver: terms.Option.Put}
	duration := func(t float64) float64 { return HullWhite{Reversion: g.reversion}.duration(t - s.Expiry) }
	add := func(amount, pay, duration float64) {
		o.values = append(o.values, amount*curves.Discount.Discount(pay))
		o.durations = append(o.durations, duration)
		err = cmp.Or(err, checkGrowth(g.runaway(), pay))
	}
	// A floating coupon pays growth − 1, and its growth moves as P(start)/P(end).
	for _, p := range s.Swap.Floating {
		add(terms.Curves.Growth(p), p.Pay, duration(p.Start)+duration(p.Pay)-duration(p.End))
		add(-1, p.Pay, duration(p.Pay))
	}
	for _, p := range s.Swap.Fixed {
		add(-terms.Option.Strike*p.Accrual, p.Pay, duration(p.Pay))
	}
	price, priceErr := s.Price(curves)
	if err := cmp.Or(err, priceErr); err != nil {
		return o, err
	}

	const (
		guess            = 0.01
		largestDeviation = 1     // past this, rates would swing by thousands of per cent
		leastPrice       = 1e-12 // a smaller one tells nothing
		tolerance        = 1e-6  // as a share of the price
	)
	excess := func(deviation float64) float64 { return o.price(deviation) - price }
	o.deviation, err = solve.Root(excess, guess, guess/2, 0, largestDeviation)
	if err != nil || price < leastPrice || !(math.Abs(o.price(o.deviation)/price-1) < tolerance) {
		return o, check.Invalid("the price", price, "one that a volatility of the model can give; check Vol and Strike")
	}
	return o, nil
}

// price is by Jamshidian's decomposition: all the terms are paid where y is past the one root of their sum.
func (o bondOption) price(deviation float64) (price float64) {
	const reach = 12 // deviations
	sum := func(z float64) (total float64) {
		for j, duration := range o.durations {
			total += o.values[j] * math.Exp(-duration*deviation*(z+duration*deviation/2))
		}
		return total
	}
	lowest := -reach - deviation*slices.Max(o.durations)
	root, _ := solve.Root(sum, 0, 1, lowest, reach) // it has no error between finite ends
	// price = ±Σ value·Φ(∓(root + duration·deviation)), with the upper signs for a payer
	sign := 1.0
	if o.isReceiver {
		sign = -1
	}
	for j, duration := range o.durations {
		price += sign * o.values[j] * special.NormalCDF(-sign*(root+duration*deviation))
	}
	return max(price, 0)
}
