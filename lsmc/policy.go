package lsmc

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Policy is a rule for when to exercise. It is safe for concurrent use.
type Policy struct {
	// holding gives the value of not exercising. It is nil on the last date, and on
	// one with no path in the money.
	holding []func(dst []float64, state [][]float64)
}

// FitPolicy runs Longstaff and Schwartz's backward induction. For each exercise
// date, from the last to the first, sample returns the state and what exercise
// would pay, discounted to today; the slices may be reused. If the discount factor
// is random, the state must include it.
//
// A nil basis means cubic splines, fitted to later cash less a hedge in the state's
// variables. That follows kinks and heavy tails. Any other basis is fitted to the cash
// itself, on the paths in the money, which is several times faster.
func FitPolicy(ctx context.Context, dates int,
	sample func(date int) (state [][]float64, payoff []float64), basis Basis) (*Policy, error) {
	return fitPolicy(ctx, dates, sample, basis, func(state [][]float64) regress.Date {
		return regress.Date{State: state, Leads: len(state), Drivers: state, Martingales: len(state)}
	})
}

// A sampler returns the state and the discounted payoff on an exercise date.
type sampler = func(date int) (state [][]float64, payoff []float64)

// A backStep moves to the next exercise date back, and returns the value of holding on there.
type backStep func(state [][]float64, payoff []float64) (holding func(dst []float64, state [][]float64), err error)

// fitPolicy is FitPolicy, told what part each variable plays in the default basis.
func fitPolicy(ctx context.Context, dates int, sample sampler, basis Basis,
	roles func([][]float64) regress.Date) (*Policy, error) {
	if err := check.Within("lsmc: the number of exercise dates", dates, 1, mc.MaxDates); err != nil {
		return nil, err
	}
	if err := check.Optional("lsmc: the basis", basis); err != nil {
		return nil, err
	}
	step, mostVariables := hedgedStep(roles), maxPolicyVariables
	if basis != nil {
		step, mostVariables = plainStep(basis), MaxVariables
	}
	p := &Policy{make([]func([]float64, [][]float64), dates)}
	var paths int
	for date := dates - 1; date >= 0; date-- {
		state, payoff := sample(date)
		paths = cmp.Or(paths, len(payoff))
		err := cmp.Or(
			ctx.Err(),
			validate(state, payoff, mostVariables),
			check.Length("lsmc: the payoff", len(payoff), paths),
		)
		if err == nil {
			p.holding[date], err = step(state, payoff)
		}
		if err != nil {
			return nil, fmt.Errorf("exercise date %d: %w", date, err)
		}
	}
	return p, nil
}

// maxPolicyVariables is the width of the widest process. The default basis combines
// variables, so it takes them all.
const maxPolicyVariables = 1024

// hedgedStep fits the default basis to hedged cash, on all the paths.
func hedgedStep(roles func([][]float64) regress.Date) backStep {
	var stopping regress.Stopping
	return func(state [][]float64, payoff []float64) (func([]float64, [][]float64), error) {
		holding, err := stopping.Step(roles(state), payoff, nil)
		if holding == nil {
			return nil, err
		}
		return holding.Predict, nil
	}
}

// plainStep fits a given basis to the cash itself, on the paths in the money.
func plainStep(basis Basis) backStep {
	var (
		cash   []float64 // what each path goes on to collect
		margin []float64

		// The paths in the money: their indexes, their state and their cash.
		paying      []int32
		payingState [][]float64
		payingCash  []float64
	)
	return func(state [][]float64, payoff []float64) (func([]float64, [][]float64), error) {
		n := len(payoff)
		if cash == nil { // the last date
			cash, margin, payingCash = make([]float64, n), make([]float64, n), make([]float64, n)
			vec.Ramp(cash, payoff, 1, 0, 1)
			return nil, nil
		}
		paying = vec.Above(paying, payoff, 0)
		if len(paying) == 0 {
			return nil, nil
		}
		for j, variable := range state {
			if j == len(payingState) {
				payingState = append(payingState, make([]float64, n))
			}
			payingState[j] = keep(payingState[j], variable, paying)
		}
		holding, err := Fit(payingState[:len(state)], keep(payingCash, cash, paying), basis)
		if err != nil {
			return nil, err
		}
		// cash = the payoff where that beats holding on
		holding.Predict(margin, state)
		regress.Margin(margin, payoff, margin)
		vec.Select(cash, margin, payoff, cash)
		return holding.Predict, nil
	}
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
	case p.holding == nil: // it was never fitted
		vec.Fill(dst, math.NaN())
	case date == len(p.holding)-1:
		vec.Copy(dst, payoff)
	case p.holding[date] == nil:
		clear(dst)
	default:
		p.holding[date](dst, state)
		regress.Margin(dst, payoff, dst)
	}
}
