package regress

import (
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
)

// Stopping is Longstaff and Schwartz's induction for a right to exercise once, with the
// holder's later cash hedged. Its zero value is ready for the last exercise date.
type Stopping struct {
	induction Induction
	cash      []float64 // what each path goes on to collect, less the hedges, discounted to today
	margin    []float64
}

// Step moves to the next exercise date back, and returns the value of holding on there.
// That is nil on the last date, and on one where no path is in the money.
//
// The payoff and the value are in the money of the date. The deflator takes that to today's
// on each path, and is nil if it is 1.
func (s *Stopping) Step(date Date, payoff, deflator []float64) (holding *Function, err error) {
	if s.cash == nil {
		s.cash, s.margin = make([]float64, len(payoff)), make([]float64, len(payoff))
		vec.Ramp(s.cash, payoff, 1, 0, 1)
		s.discount(deflator)
		s.induction.Pass(date.Drivers)
		return nil, nil
	}
	if slices.Max(payoff) <= 0 {
		return nil, nil
	}
	if deflator != nil {
		vec.Div(s.cash, s.cash, deflator)
	}
	holding, err = s.induction.Step(date, s.cash)
	if err != nil {
		return nil, err
	}
	holding.Predict(s.margin, date.State)
	Margin(s.margin, payoff, s.margin)
	vec.Select(s.cash, s.margin, payoff, s.cash)
	s.discount(deflator)
	return holding, nil
}

func (s *Stopping) discount(deflator []float64) {
	if deflator != nil {
		vec.Mul(s.cash, s.cash, deflator)
	}
}

// Margin sets dst to a number that is positive exactly where exercise pays something, and
// more than holding on is worth.
func Margin(dst, payoff, holding []float64) {
	vec.AddScaled(dst, payoff, holding, -1)
	vec.Select(dst, payoff, dst, payoff)
}
