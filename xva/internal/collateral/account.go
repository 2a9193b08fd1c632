package collateral

import (
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Account is the margin of a block of paths, from one exposure date to the next.
type Account struct {
	agreement *Agreement
	ledger    valuation.Ledger
	block     *scenario.Block

	calls           int       // the number made
	margin, balance []float64 // after the last call, and before it
}

// Open returns an account before today's call. It takes scratch space for its lifetime.
func (a *Agreement) Open(l valuation.Ledger, b *scenario.Block) Account {
	return Account{agreement: a, ledger: l, block: b, margin: b.Filled(0), balance: b.Filled(0)}
}

// before returns the balance before the last call, or nil if that was today's.
func (a *Account) before() []float64 {
	if a.calls == 1 {
		return nil
	}
	return a.balance
}

// callUpTo makes the margin calls up to a date.
func (a *Account) callUpTo(date int) {
	l := a.ledger
	scratch := a.block.Arena()
	mark := scratch.Mark()
	for a.calls < len(l.Calls) && l.Calls[a.calls] <= date {
		value := l.Value[l.Calls[a.calls]]
		a.margin, a.balance = a.balance, a.margin
		a.calls++
		a.agreement.call(a.margin, a.before(), value, a.block)
		scratch.Release(mark)
	}
}

// Exposure is what a default on one date leaves unsecured: positive if we are owed it.
type Exposure struct {
	// Fitted is the exposure by the ledger's values, discounted.
	Fitted []float64
	// Corrected adds Slope times the ledger's residual, which removes a regression's error
	// to first order. With no correction it is Fitted, and Slope is nil.
	Corrected, Slope []float64
	// Margin is the variation margin held, not discounted.
	Margin []float64
}

// Expose makes the margin calls up to a period, which must follow the last one exposed. It
// sets held to all the collateral, discounted, and returns the exposure in scratch space.
//
// A positive step asks for the correction. It is a change of value that is small enough
// to take the slope of the margin.
func (a *Account) Expose(period int, held []float64, step float64) Exposure {
	terms, l, b := a.agreement, a.ledger, a.block
	p := l.Periods[period]
	if terms.HasMargin {
		a.callUpTo(p.Call)
	}
	x := Exposure{Fitted: b.Scratch(), Margin: a.margin}

	// exposure = B(0,close)·V(close) − growth·B(0,call)·C(call) + unpaid flows
	l.Dates[p.Close].Apply(x.Fitted, l.Value[p.Close], b)
	vec.Affine(held, x.Margin, 1, terms.IndependentAmount)
	if terms.HasMargin || terms.IndependentAmount != 0 {
		l.Dates[p.Call].Apply(held, held, b)
		growth := 1.0
		if terms.Growth != nil {
			growth = terms.Growth[period]
		}
		vec.AddScaled(x.Fitted, x.Fitted, held, -growth)
	}
	if l.KeepsUnpaid() {
		vec.AddScaled(x.Fitted, x.Fitted, l.Unpaid[period], 1)
	}
	x.Corrected = x.Fitted
	if step == 0 {
		return x
	}

	// corrected = exposure + (1 − dC/dV)·residual      held += dC/dV·residual
	residual := l.Residual[p.Open]
	x.Slope, x.Corrected = b.Filled(1), b.Scratch()
	if terms.HasMargin {
		marginSlope := terms.marginSlope(x.Margin, a.before(), l.Value[p.Open], step, b)
		vec.AddScaled(x.Slope, x.Slope, marginSlope, -1)
		vec.MulAdd(held, marginSlope, residual, held)
	}
	vec.MulAdd(x.Corrected, x.Slope, residual, x.Fitted)
	return x
}

// Split sets the positive exposure and the negative, as a positive number. The fitted exposure
// decides the side, and the corrected one the size.
func (x Exposure) Split(positive, negative []float64, b *scenario.Block) {
	vec.Ramp(negative, x.Fitted, -1, 0, 1)
	if x.Slope == nil {
		vec.Ramp(positive, x.Fitted, 1, 0, 1)
		return
	}
	// positive = corrected where fitted > 0      negative = −corrected where fitted < 0
	zero := b.Filled(0)
	vec.Select(positive, x.Fitted, x.Corrected, zero)
	vec.Select(negative, negative, x.Corrected, zero)
	vec.Affine(negative, negative, -1, 0)
}

// Less returns the exposure that is left after initial margin, received and posted.
func (x Exposure) Less(received, posted []float64, b *scenario.Block) Exposure {
	// fitted = max(exposure − received, 0) − max(−exposure − posted, 0)
	owed, owing := b.Scratch(), b.Scratch()
	vec.AddScaled(owed, x.Fitted, received, -1)
	vec.Ramp(owed, owed, 1, 0, 1)
	vec.AddScaled(owing, x.Fitted, posted, 1)
	vec.Ramp(owing, owing, -1, 0, 1)
	left := x
	left.Fitted = owed // the result takes over both rows
	vec.AddScaled(left.Fitted, owed, owing, -1)

	// corrected = that + the correction as it was
	left.Corrected = owing
	vec.AddScaled(left.Corrected, x.Corrected, x.Fitted, -1)
	vec.AddScaled(left.Corrected, left.Corrected, left.Fitted, 1)
	return left
}
