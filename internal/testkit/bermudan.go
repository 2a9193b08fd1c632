package testkit

import "math"

// Tree is a trinomial tree of dx = −Reversion·x dt + Vol dW from 0, as a slow truth for
// early exercise that shares no code with the library.
type Tree struct {
	Reversion, Vol float64
	// Rate returns the short rate. Nil means that values are discounted already.
	Rate func(t, x float64) float64
}

// Bermudan returns today's value of the right to take payoff(t, x) on one of some dates,
// each of which is a whole number of steps from today.
func (tree Tree) Bermudan(dates []float64, steps int, payoff func(t, x float64) float64) float64 {
	const reach = 9 // deviations
	horizon := dates[len(dates)-1]
	dt := horizon / float64(steps)
	dx := tree.Vol * math.Sqrt(3*dt)
	half := int(reach * tree.Vol * math.Sqrt(horizon) / dx)
	values, earlier := make([]float64, 2*half+1), make([]float64, 2*half+1)
	discount := func(t float64) {
		for i := 0; tree.Rate != nil && i < len(values); i++ {
			values[i] *= math.Exp(-tree.Rate(t, float64(i-half)*dx) * dt / 2)
		}
	}
	for step := steps; step > 0; step-- {
		t := float64(step) * dt
		if len(dates) > 0 && math.Abs(t-dates[len(dates)-1]) < dt/2 {
			for i := range values {
				values[i] = max(values[i], payoff(t, float64(i-half)*dx))
			}
			dates = dates[:len(dates)-1]
		}
		discount(t)
		for i := range values {
			mean := -tree.Reversion * float64(i-half) * dt // in nodes
			moves := 1.0/3 + mean*mean
			down, up := values[max(i-1, 0)], values[min(i+1, 2*half)]
			earlier[i] = (moves-mean)/2*down + (1-moves)*values[i] + (moves+mean)/2*up
		}
		values, earlier = earlier, values
		discount(t - dt)
	}
	return values[half]
}
