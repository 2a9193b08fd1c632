package mc

import (
	"cmp"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// A Payoff turns each path into one or more numbers, whose means are estimated.
type Payoff interface {
	// Outputs validates the payoff for a grid's dates, and returns how many
	// numbers it gives for each path.
	Outputs(dates []float64) (int, error)
	// Evaluate sets every out[j][i] to output j of path i. It is called from
	// several goroutines at once, and must not keep its arguments.
	Evaluate(out [][]float64, paths *Paths)
}

// PayoffFunc is a Payoff with one output.
type PayoffFunc func(out []float64, paths *Paths)

// Outputs returns 1.
func (f PayoffFunc) Outputs([]float64) (int, error) { return 1, nil }

// Evaluate calls f.
func (f PayoffFunc) Evaluate(out [][]float64, paths *Paths) { f(out[0], paths) }

// European is a strip of calls or puts that expire on the last date, with one
// output for each strike. The prices are not discounted.
type European struct {
	// Forward multiplies the level to give the asset's price at expiry.
	Forward float64
	Strikes []float64
	Put     bool
}

// Outputs returns the number of strikes.
func (e European) Outputs([]float64) (int, error) {
	return len(e.Strikes), cmp.Or(check.Positive("mc: Forward", e.Forward), check.Each("mc: Strikes", e.Strikes, check.Finite))
}

// Evaluate writes each strike's payoff.
func (e European) Evaluate(out [][]float64, paths *Paths) {
	sign := 1.0
	if e.Put {
		sign = -1
	}
	for j, strike := range e.Strikes {
		vec.Ramp(out[j], paths.Final(), sign*e.Forward, -sign*strike, 1)
	}
}
