package xva

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/internal/collateral"
)

// Collateral is a collateral agreement. The zero value is none. Margin is called
// on each exposure date. Amounts that we hold are positive, and those that we
// posted are negative.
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
	// MarginPeriod is the time in years from a default to its close-out. Meanwhile
	// the collateral stands still, and neither side pays what falls due.
	MarginPeriod float64
}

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
	return c.hasMargin() || c.IndependentAmount != 0 || c.MarginPeriod != 0
}

func (c *Collateral) validate() error {
	err := cmp.Or(
		check.Finite("xva: Collateral.IndependentAmount", c.IndependentAmount),
		check.Within("xva: Collateral.MarginPeriod, in years,", c.MarginPeriod, 0, 1),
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
