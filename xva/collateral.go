package xva

import (
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Collateral is a collateral agreement. The zero value is none.
// Collateral that we hold is positive, and collateral that we posted is negative.
type Collateral struct {
	// Theirs are the terms on which the counterparty posts, and Ours those on which
	// we do. Nil means that the side never posts.
	Theirs, Ours *Terms
	// Func, if not nil, replaces the thresholds by any rule C = f(V). It sets
	// held[i] from value[i], and is called from several goroutines at once.
	Func func(held, value []float64)
}

// Terms are the terms on which one side posts collateral.
type Terms struct {
	// Threshold is the debt that the side may leave unsecured. It may be +Inf.
	Threshold float64
}

func (c Collateral) validate() error {
	for i, terms := range []*Terms{c.Theirs, c.Ours} {
		field := "xva: Collateral." + []string{"Theirs", "Ours"}[i]
		if terms == nil {
			continue
		}
		if err := check.Within(field+".Threshold", terms.Threshold, 0, math.Inf(1)); err != nil {
			return err
		}
	}
	return nil
}

func (t *Terms) threshold() float64 {
	if t == nil {
		return math.Inf(1)
	}
	return t.Threshold
}

// unsecured sets dst to V − C.
func (c Collateral) unsecured(dst, value []float64) {
	if c.Func == nil {
		vec.Clamp(dst, value, -c.Ours.threshold(), c.Theirs.threshold())
		return
	}
	c.Func(dst, value)
	vec.AddScaled(dst, value, dst, -1)
}
