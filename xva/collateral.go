package xva

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/internal/collateral"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Collateral is a collateral agreement. The zero value is none. Amounts that we
// hold are positive, and those that we posted are negative.
type Collateral struct {
	// Theirs are the terms on which the counterparty posts, and Ours those on which
	// we do. Nil means that the side never posts, but returns collateral on the
	// other's minimum transfer.
	Theirs, Ours *Terms
	// Func, if not nil, replaces the thresholds by any rule C = f(V). It sets
	// held[i] from value[i], and is called from several goroutines at once.
	Func func(held, value []float64)
	// IndependentAmount is held on top of the margin, whatever the value.
	IndependentAmount float64
	// Opening is the margin held today. Nil means what the agreement calls for. It
	// stays until a call passes the minimum transfer.
	Opening *float64
	// MarginPeriod is the time in years from the last margin call that is met to the
	// close-out. Meanwhile the collateral stands still.
	MarginPeriod float64
	// Timing says where that period lies, and Flows what happens to payments in it.
	Timing Timing
	Flows  FlowRule
	// CallPeriod is the time in years between margin calls, from a day up. Zero means
	// every day or, if the job has Dates, once for each of them.
	CallPeriod float64
	// Rate is the discount curve of the interest that collateral earns. Nil means the job's Discount. The spread
	// between them costs ColVA.
	Rate market.DiscountCurve
	// Initial, if not nil, adds initial margin.
	Initial *InitialMargin
}

// Timing places the margin period around an exposure date.
type Timing int

const (
	// CloseOutLater makes the last call on the date, and closes out a margin period later.
	CloseOutLater Timing = iota
	// CollateralEarlier closes out on the date, with the collateral of a margin period earlier.
	CollateralEarlier
)

// FlowRule says what happens to the flows that fall due inside a margin period.
type FlowRule int

const (
	// FlowsStayOwed has neither side pay them, so they are part of the close-out.
	FlowsStayOwed FlowRule = iota
	// FlowsArePaid has both sides pay them. Exposure then spikes when we do, since the
	// collateral that we posted for the payment does not come back.
	FlowsArePaid
)

// Terms are the terms on which one side posts collateral.
type Terms struct {
	// Threshold is the debt that the side may leave unsecured. It may be +Inf.
	Threshold float64
	// MinimumTransfer is the least amount that the side delivers.
	MinimumTransfer float64
}

func (c *Collateral) hasMargin() bool {
	return c.Theirs != nil || c.Ours != nil || c.Func != nil || c.Opening != nil
}

func (c *Collateral) isSet() bool {
	hasPeriods := c.MarginPeriod != 0 || c.CallPeriod != 0
	return c.hasMargin() || hasPeriods || c.IndependentAmount != 0 || c.Rate != nil || c.Initial != nil
}

func (c *Collateral) validate() error {
	const shortestDay = 1.0 / 366
	err := cmp.Or(
		check.Finite("xva: Collateral.IndependentAmount", c.IndependentAmount),
		check.Within("xva: Collateral.MarginPeriod, in years,", c.MarginPeriod, 0, 1),
		check.Within("xva: Collateral.CallPeriod, in years,", cmp.Or(c.CallPeriod, 1), shortestDay, 1),
		check.Within("xva: Collateral.Timing", c.Timing, CloseOutLater, CollateralEarlier),
		check.Within("xva: Collateral.Flows", c.Flows, FlowsStayOwed, FlowsArePaid),
		c.Initial.validate(),
		c.Theirs.validate("xva: Collateral.Theirs"),
		c.Ours.validate("xva: Collateral.Ours"),
	)
	for _, terms := range []*Terms{c.Theirs, c.Ours} {
		if c.Func != nil && terms != nil && terms.Threshold != 0 {
			const allowed = "0 beside a Func, which replaces it"
			err = cmp.Or(err, check.Invalid("xva: a Collateral's Threshold", terms.Threshold, allowed))
		}
	}
	if c.Opening != nil {
		err = cmp.Or(err, check.Finite("xva: Collateral.Opening", *c.Opening))
	}
	return err
}

func (t *Terms) validate(field string) error {
	if t == nil {
		return nil
	}
	return cmp.Or(
		check.Within(field+".Threshold", t.Threshold, 0, math.Inf(1)),
		check.NonNegative(field+".MinimumTransfer", t.MinimumTransfer),
	)
}

// or returns the terms, or those of a side that never posts.
func (t *Terms) or(other *Terms) Terms {
	if t != nil {
		return *t
	}
	never := Terms{Threshold: math.Inf(1)}
	if other != nil {
		never.MinimumTransfer = other.MinimumTransfer
	}
	return never
}

func (c *Collateral) agreement() collateral.Agreement {
	return collateral.Agreement{
		HasMargin:         c.hasMargin(),
		Theirs:            collateral.Terms(c.Theirs.or(c.Ours)),
		Ours:              collateral.Terms(c.Ours.or(c.Theirs)),
		Func:              c.Func,
		IndependentAmount: c.IndependentAmount,
		Opening:           c.Opening,
	}
}

// terms returns when the agreement needs values, given a change of value that the trades cannot make.
func (c *Collateral) terms(job *Job, unreachable float64) valuation.Terms {
	theirs, ours := c.Theirs.or(c.Ours).MinimumTransfer, c.Ours.or(c.Theirs).MinimumTransfer
	if c.Opening != nil {
		unreachable += math.Abs(*c.Opening)
	}
	t := valuation.Terms{
		MarginPeriod:  c.MarginPeriod,
		EndsAtDefault: c.Timing == CollateralEarlier,
		FlowsArePaid:  c.Flows == FlowsArePaid,
		Remembers:     max(theirs, ours) > 0,
		Ratchets:      max(theirs, ours) > 2*min(theirs, ours),
		IsSecured:     c.Theirs != nil && c.Theirs.Threshold == 0 && c.Func == nil,
	}
	// Collateral that no change of value can move needs no calls.
	neverMoves := !c.hasMargin() || c.Func == nil && min(theirs, ours) > unreachable
	if neverMoves {
		t.IsSecured = false
		return t
	}
	t.CallPeriod = c.CallPeriod
	if !job.hasDates() {
		t.CallPeriod = cmp.Or(c.CallPeriod, valuation.Day)
	}
	return t
}
