package index

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// WorstOf is a strip of calls or puts on the worst performance S(T)/S(0) of all the
// stocks, with one output for each strike. The prices are not discounted.
type WorstOf struct {
	// Growth holds each stock's forward over its spot. Nil means 1.
	Growth  []float64
	Strikes []float64
	Put     bool
}

// Outputs returns the number of strikes.
func (w WorstOf) Outputs([]float64) (int, error) {
	return len(w.Strikes), cmp.Or(
		check.Each("index: Growth", w.Growth, check.Positive),
		check.Each("index: Strikes", w.Strikes, check.Finite),
	)
}

// Evaluate writes each strike's payoff. It panics unless there is a stock, and a
// Growth for each if any.
func (w WorstOf) Evaluate(out [][]float64, paths *mc.Paths) {
	stocks := paths.Variables() - 1
	if stocks == 0 || w.Growth != nil && len(w.Growth) != stocks {
		panic("index: WorstOf does not match the model's stocks")
	}
	worst, performance, lead := paths.Scratch(), paths.Scratch(), paths.Scratch()
	vec.Fill(worst, math.MaxFloat64)
	for j := 1; j < paths.Variables(); j++ {
		vec.Copy(performance, paths.State(len(paths.Dates())-1, j))
		if w.Growth != nil {
			vec.Affine(performance, performance, w.Growth[j-1], 0)
		}
		// worst = min(worst, performance)
		vec.AddScaled(lead, performance, worst, -1)
		vec.Select(worst, lead, worst, performance)
	}
	for i, strike := range w.Strikes {
		vec.Payoff(out[i], worst, 1, strike, w.Put)
	}
}
