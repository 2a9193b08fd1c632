package lsmc

import (
	"cmp"
	"context"
	"fmt"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Policy is a rule for when to exercise. It is safe for concurrent use.
type Policy struct {
	// continuation is nil on a date with no path in the money.
	continuation []*Regression
}

// FitPolicy runs Longstaff and Schwartz's backward induction. For each exercise
// date, from the last to the first, sample returns the state and what exercise
// would pay, discounted to today; the slices may be reused. A nil basis means a
// polynomial of degree 4, or 2 for more than three variables.
func FitPolicy(ctx context.Context, dates int, sample func(date int) (state [][]float64, payoff []float64), basis Basis) (*Policy, error) {
	if err := check.Within("lsmc: the number of exercise dates", dates, 1, mc.MaxDates); err != nil {
		return nil, err
	}
	p := &Policy{make([]*Regression, dates)}
	var cash, margin, later []float64
	var inTheMoney [][]float64
	var paying []int32
	for date := dates - 1; date >= 0; date-- {
		state, payoff := sample(date)
		if cash == nil {
			cash, margin, later = make([]float64, len(payoff)), make([]float64, len(payoff)), make([]float64, len(payoff))
		}
		if err := cmp.Or(ctx.Err(), validate(state, payoff), check.Length("lsmc: the payoff", len(payoff), len(cash))); err != nil {
			return nil, fmt.Errorf("exercise date %d: %w", date, err)
		}
		paying = vec.Above(paying, payoff, 0)
		if y := keep(later, cash, paying); date < dates-1 && len(y) > 0 {
			for j, variable := range state {
				if j == len(inTheMoney) {
					inTheMoney = append(inTheMoney, make([]float64, len(cash)))
				}
				inTheMoney[j] = keep(inTheMoney[j], variable, paying)
			}
			var err error
			if p.continuation[date], err = Fit(inTheMoney[:len(state)], y, orPolynomial(basis, len(state))); err != nil {
				return nil, err
			}
		}
		p.Margin(margin, date, state, payoff)
		vec.Select(cash, margin, payoff, cash)
	}
	return p, nil
}

func orPolynomial(basis Basis, variables int) Basis {
	if basis != nil {
		return basis
	} else if variables > 3 {
		return Polynomial{Degree: 2}
	}
	return Polynomial{Degree: 4}
}

// keep copies some elements of x into the room of dst.
func keep(dst, x []float64, indexes []int32) []float64 {
	dst = dst[:len(indexes)]
	for k, i := range indexes {
		dst[k] = x[i]
	}
	return dst
}

// Margin sets dst to a number that is positive exactly where the policy exercises.
// It panics if the date or the slices do not match the fit.
func (p *Policy) Margin(dst []float64, date int, state [][]float64, payoff []float64) {
	switch {
	case date == len(p.continuation)-1:
		vec.Affine(dst, payoff, 1, 0)
	case p.continuation[date] == nil:
		clear(dst)
	default:
		p.continuation[date].Predict(dst, state)
		vec.AddScaled(dst, payoff, dst, -1)
		vec.Select(dst, payoff, dst, payoff)
	}
}
