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
	margins   [][]float64 // on the even periods, and the odd
}

// Open returns an account before today's call. It takes scratch space for its lifetime.
func (a *Agreement) Open(l valuation.Ledger, b *scenario.Block) Account {
	return Account{agreement: a, ledger: l, block: b, margins: b.Zeros(2)}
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

// Expose makes the margin call of a period, which must follow the last one exposed. It
// sets held to all the collateral, discounted, and returns the exposure in scratch space.
//
// A positive step asks for the correction. It is a change of value that is small enough
// to take the slope of the margin.
func (a Account) Expose(period int, held []float64, step float64) Exposure {
	terms, l, b := a.agreement, a.ledger, a.block
	p := l.Periods[period]
	x := Exposure{Fitted: b.Scratch(), Margin: a.margins[period%2]}
	var balance []float64
	if period > 0 {
		balance = a.margins[(period-1)%2]
	}
	if terms.HasMargin {
		terms.call(x.Margin, balance, l.Value[p.Open], b)
	}

	// exposure = B(0,close)·V(close) − B(0,open)·C(open) + unpaid flows
	l.Dates[p.Close].Apply(x.Fitted, l.Value[p.Close], b)
	vec.Affine(held, x.Margin, 1, terms.IndependentAmount)
	if terms.HasMargin || terms.IndependentAmount != 0 {
		l.Dates[p.Open].Apply(held, held, b)
		vec.AddScaled(x.Fitted, x.Fitted, held, -1)
	}
	if l.HasMarginPeriod() {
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
		marginSlope := terms.marginSlope(x.Margin, balance, l.Value[p.Open], step, b)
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
	zero := b.Filled(0)
	vec.Select(positive, x.Fitted, x.Corrected, zero)
	vec.Select(negative, negative, x.Corrected, zero)
	vec.Affine(negative, negative, -1, 0)
}
