package mc

import "github.com/riskmc/riskmc/internal/vec"

// throughPuts returns a payoff with the same means on a level of mean 1. If it is a strip of calls, the new one
// is bounded.
func throughPuts(payoff Payoff) Payoff {
	switch calls := payoff.(type) {
	case European:
		if !calls.Put {
			calls.Put = true
			return europeanByParity{calls}
		}
	case Asian:
		if !calls.Put && !calls.Geometric {
			calls.Put = true
			return asianByParity{calls}
		}
	}
	return payoff
}

// addForwards turns puts into calls: call = put + mean − strike.
func addForwards(out [][]float64, mean float64, strikes []float64) {
	for j, strike := range strikes {
		vec.Affine(out[j], out[j], 1, mean-strike)
	}
}

type europeanByParity struct{ European }

func (e europeanByParity) Evaluate(out [][]float64, paths *Paths) {
	e.European.Evaluate(out, paths)
	addForwards(out, e.Forward, e.Strikes)
}

func (e europeanByParity) Conditional(out [][]float64, median, variance []float64) {
	e.European.Conditional(out, median, variance)
	addForwards(out, e.Forward, e.Strikes)
}

type asianByParity struct{ Asian }

func (a asianByParity) Evaluate(out [][]float64, paths *Paths) {
	a.Asian.Evaluate(out, paths)
	var mean float64
	a.eachWeight(paths.Dates(), func(_ int, t, weight float64) { mean += weight * a.Forward(t) })
	addForwards(out, mean, a.Strikes)
}
