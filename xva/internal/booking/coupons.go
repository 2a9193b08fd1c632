package booking

import (
	"math"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// floating is a coupon's interest, as observables in its own currency.
type floating struct {
	scenario.Accrual
	scenario.Projection
	market *scenario.Market
}

func newFloating(m *scenario.Market, c claim.Coupon) floating {
	projection, err := m.World().Projection(c.Index, c.Currency)
	m.Check(err)
	return floating{linear.AccrualOf(c), projection, m.In(projection.Currency)}
}

// interest returns that on 1, as far as it can be foreseen at time t, under the measure of its payment.
func (f floating) interest(t float64) scenario.Observable {
	m := f.market
	known := min(t, f.Fixing) // the last time that has told anything of the rate
	if f.Overnight {
		known = min(t, f.End)
	}
	// growth = the index's over the discount curve's, times the bond for the start over that for the end
	scale := m.Growth(f.Index, f.Start, f.End) / m.Growth(scenario.NoIndex, f.Start, f.End) * math.Exp(f.convexity(t))
	end := m.Bond(known, f.End)
	start := m.Bond(known, max(f.Start, known))
	if known > f.Start { // an overnight rate has compounded since
		start = scenario.Quotient(m.Deflator(f.Start).Observable(), m.Deflator(known).Observable())
	}
	growth := scenario.Quotient(start, end)
	return func(dst []float64, b *scenario.Block) {
		growth(dst, b)
		vec.Affine(dst, dst, scale, -1)
	}
}

// convexity is Accrual.Convexity under the market's rates. It reports a model that cannot give it.
func (f floating) convexity(t float64) float64 {
	rates := f.market.Currency().Rates
	isOpen := t < f.Fixing || f.Overnight && t < f.End
	if rates == nil || f.IsNatural() || !isOpen {
		return 0
	}
	gaussian, ok := ability.Own[mc.GaussianRate](rates)
	if !ok {
		const allowed = "0, under rates that are no mc.GaussianRate"
		f.market.Check(check.Invalid("the PaymentLag of a coupon", f.Pay-f.End, allowed))
		return 0
	}
	if _, err := rates.Bond(0, 0); err != nil { // its moments come with no error
		f.market.Check(err)
		return 0
	}
	return f.Convexity(gaussian, t)
}

// paying returns the value in the base, at time t, of an amount that is paid when the coupon is.
func (f floating) paying(amount scenario.Observable, t float64) scenario.Observable {
	return inBase(f.market, f.Currency, t, scenario.Product(amount, f.market.Bond(t, max(f.Pay, t))))
}

// state returns the interest once any of it is known.
func (f floating) state(t float64) []scenario.Observable {
	if t <= f.Fixing {
		return nil
	}
	return []scenario.Observable{f.interest(t)}
}

// capletValue returns nil before the fixing.
func capletValue(m *scenario.Market, c claim.Caplet, t float64) scenario.Observable {
	f := newFloating(m, c.Coupon)
	if t < f.Fixing-scenario.SameTime {
		return nil
	}
	interest := f.interest(t)
	payoff := func(dst []float64, b *scenario.Block) {
		interest(dst, b)
		vec.Payoff(dst, dst, 1, c.StrikeInterest, c.Floor)
	}
	return scaled(f.paying(payoff, t), c.Coupon.Notional)
}
