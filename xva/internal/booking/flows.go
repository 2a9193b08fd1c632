package booking

import (
	"fmt"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Flows returns the payments of some claims. A right with several exercises has none to list.
func Flows(m *scenario.Market, claims []claim.Claim) (flows []opaque.Flow, err error) {
	if err := Validate(claims); err != nil {
		return nil, err
	}
	for _, c := range claims {
		r, isRight := c.(claim.Right)
		if isRight && len(r.Exercises) > 1 {
			const allowed = "1, to list its flows; a type that embeds xva.Claims must become an xva.Product"
			return nil, check.Invalid("the number of a right's Exercises", len(r.Exercises), allowed)
		}
		if !isRight || r.Settlement == claim.InCash {
			flows = append(flows, flow(m, c))
			continue
		}
		// A physical right pays each flow that it delivers, on the paths where its holder gains.
		e := r.Exercises[0]
		gain := valueOfAll(m, e.Into, e.Time)
		for _, into := range e.Into {
			delivered := flow(m, into)
			delivered.Amount = where(gain, scaled(delivered.Amount, holder(r)))
			flows = append(flows, delivered)
		}
	}
	return flows, nil
}

// asFlows returns a claim that is paid once, as a trade with any formula that the market has.
func asFlows(c claim.Claim) opaque.Trade {
	trade := opaque.Trade{
		Flows: func(m *scenario.Market) ([]opaque.Flow, error) { return []opaque.Flow{flow(m, c)}, nil },
		Value: func(m *scenario.Market, t float64) (scenario.Observable, error) { return value(m, c, t), nil },
	}
	coupon, ok := c.(claim.Coupon)
	if caplet, isCaplet := c.(claim.Caplet); isCaplet {
		coupon, ok = caplet.Coupon, true
	}
	if ok {
		trade.State = func(m *scenario.Market, t float64) []scenario.Observable {
			return newFloating(m, coupon).state(t)
		}
	}
	return trade
}

// flow returns the payment of a claim that has one.
func flow(m *scenario.Market, c claim.Claim) (f opaque.Flow) {
	switch c := c.(type) {
	case claim.Cash:
		f.Time, f.Settled = c.Time, c.Settled
	case claim.Coupon:
		f.Time, f.Settled = c.PaidAt(), true
	case claim.Caplet:
		f.Time, f.Settled = c.Coupon.PaidAt(), true
	case claim.Delivery:
		f.Time = c.Time
	case claim.European:
		f.Time = c.Expiry
	case claim.Right:
		return alternatives(m, c)[0]
	}
	f.Amount = value(m, c, f.Time)
	return f
}

// alternatives returns what each exercise of a right is worth to us, where its holder would gain.
func alternatives(m *scenario.Market, r claim.Right) []opaque.Flow {
	flows := make([]opaque.Flow, len(r.Exercises))
	last := r.Exercises[len(r.Exercises)-1]
	for j, e := range r.Exercises {
		gain := valueOfAll(m, e.Into, e.Time)
		flows[j] = opaque.Flow{Time: e.Time, Amount: where(gain, scaled(gain, holder(r)))}
		if j < len(flows)-1 {
			// It is never right to exercise for no more than the last exercise is already worth.
			const rounding = 1e-12
			waiting := scaled(valueOfAll(m, last.Into, e.Time), -(1 + rounding))
			flows[j].Amount = where(sum(gain, waiting), flows[j].Amount)
		}
	}
	return flows
}

// value returns a claim's value in the base at a time up to its payment, or nil if there is no formula.
func value(m *scenario.Market, c claim.Claim, t float64) scenario.Observable {
	switch c := c.(type) {
	case claim.Cash:
		currency, err := m.World().Currency(c.Currency)
		m.Check(err)
		return inBase(m, currency, t, scaled(m.In(currency).Bond(t, c.Time), c.Amount))
	case claim.Delivery:
		price, err := priceOf(m.World(), c.Asset, "")
		m.Check(err)
		delivered := scaled(m.Prepaid(c.Asset, t, c.Time), c.Quantity)
		if c.Strike != 0 {
			delivered = sum(delivered, scaled(m.In(price.currency).Bond(t, c.Time), -c.Quantity*c.Strike))
		}
		return inBase(m, price.currency, t, delivered)
	case claim.European:
		return scaled(europeanValue(m, c, t), c.Quantity)
	case claim.Coupon:
		f := newFloating(m, c)
		return scaled(f.paying(f.interest(t), t), c.Notional)
	case claim.Caplet:
		return capletValue(m, c, t)
	}
	return nil
}

// europeanValue is value for a quantity of 1.
func europeanValue(m *scenario.Market, c claim.European, t float64) scenario.Observable {
	price, err := priceOf(m.World(), c.Asset, c.Currency)
	m.Check(err)
	if price.Part == scenario.NoPart && price.Currency == price.currency {
		const allowed = "another currency than that of its strike"
		m.Check(check.Invalid("the Asset of an FX option", fmt.Sprintf("%q", c.Asset), allowed))
	}
	if price.currency == price.PricedIn() {
		terms := market.Option{Strike: c.Strike, Expiry: c.Expiry, Put: c.Put}
		return inBase(m, price.currency, t, m.Option(c.Asset, t, terms))
	}
	// With its strike in another currency, only its payoff is known.
	if t < c.Expiry-scenario.SameTime {
		return nil
	}
	spot := scenario.Quotient(inBase(m, price.PricedIn(), t, m.Prepaid(c.Asset, t, c.Expiry)), m.FX(price.currency, t))
	return inBase(m, price.currency, t, func(dst []float64, b *scenario.Block) {
		spot(dst, b)
		vec.Payoff(dst, dst, 1, c.Strike, c.Put)
	})
}

// inBase converts an amount of a currency at time t. Nil stays nil.
func inBase(m *scenario.Market, currency int, t float64, amount scenario.Observable) scenario.Observable {
	if amount == nil || currency == scenario.Base {
		return amount
	}
	return scenario.Product(amount, m.FX(currency, t))
}

func valueOfAll(m *scenario.Market, linear []claim.Claim, t float64) scenario.Observable {
	values := make([]scenario.Observable, len(linear))
	for i, c := range linear {
		values[i] = value(m, c, t)
	}
	return sum(values...)
}

// scaled returns a multiple of an observable, or nil for nil.
func scaled(o scenario.Observable, factor float64) scenario.Observable {
	if o == nil {
		return nil
	}
	return func(dst []float64, b *scenario.Block) {
		o(dst, b)
		vec.Affine(dst, dst, factor, 0)
	}
}

func sum(terms ...scenario.Observable) scenario.Observable {
	return func(dst []float64, b *scenario.Block) {
		clear(dst)
		mark := b.Arena().Mark()
		for _, term := range terms {
			vec.AddScaled(dst, dst, b.Observe(term), 1)
			b.Arena().Release(mark)
		}
	}
}

// where returns a value where a test is positive, and zero elsewhere.
func where(test, value scenario.Observable) scenario.Observable {
	return func(dst []float64, b *scenario.Block) {
		vec.Select(dst, b.Observe(test), b.Observe(value), b.Filled(0))
	}
}
