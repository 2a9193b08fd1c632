package rating

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Frailty is an unseen factor that all firms share. It starts from 1, and as each
// year begins it is multiplied by a gamma variable of mean 1 and variance 1/Alpha.
// The zero value is no frailty.
type Frailty struct{ Alpha float64 }

func (f Frailty) validate() error {
	return check.Within("rating: Frailty.Alpha", cmp.Or(f.Alpha, 1), 0.01, 1e9)
}

func (f Frailty) shock(s draw.Source) float64 {
	if f.Alpha == 0 {
		return 1
	}
	return draw.Gamma(s, f.Alpha) / f.Alpha
}

// Discretize makes it an mc.Process, whose level is the frailty just before each date.
func (f Frailty) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	return mc.Stepper{Steps: steps, Initial: []float64{1}, Advance: func(k int, b *mc.Block) {
		for year := math.Ceil(steps[k].From - 1e-9); year < steps[k].To-1e-9; year++ {
			for i := range b.State[0] {
				b.State[0][i] *= f.shock(b.Stream)
			}
		}
	}}, cmp.Or(f.validate(), err)
}

// newFrailties returns room for each year's frailties: 1 for no group, then each group's.
func (c *chain) newFrailties(horizon float64) [][]float64 {
	years := make([][]float64, int(horizon)+1)
	for year := range years {
		years[year] = slices.Repeat([]float64{1}, len(c.Groups)+1)
	}
	return years
}

func (c *chain) drawFrailties(years [][]float64, s draw.Source) {
	for g, group := range c.Groups {
		level := 1.0
		for _, year := range years {
			level *= group.Frailty.shock(s)
			year[g+1] = level
		}
	}
}

// posterior samples the logarithms of the yearly frailties given the data, by
// Metropolis steps on one year at a time and on all the years from one on.
type posterior struct {
	logs   []float64
	events []float64 // in each year
	stream *mc.Stream
}

// sweep takes the events that each year expects at a frailty of 1.
func (p *posterior) sweep(alpha float64, expected []float64) {
	before := func(t int) float64 {
		if t == 0 {
			return 0
		}
		return p.logs[t-1]
	}
	prior := func(step float64) float64 { return alpha * (step - math.Exp(step)) }
	accept := func(gain float64) bool { return math.Log(p.stream.Uniform()) < gain }
	var laterEvents, laterExpected float64
	for t := len(p.logs) - 1; t >= 0; t-- {
		move, step := 2.4*p.stream.Normal()/math.Sqrt(p.events[t]+2*alpha), p.logs[t]-before(t)
		gain := p.events[t]*move - expected[t]*math.Exp(p.logs[t])*math.Expm1(move) + prior(step+move) - prior(step)
		if t+1 < len(p.logs) {
			gain += prior(p.logs[t+1]-p.logs[t]-move) - prior(p.logs[t+1]-p.logs[t])
		}
		if accept(gain) {
			p.logs[t], step = p.logs[t]+move, step+move
		}
		laterEvents, laterExpected = laterEvents+p.events[t], laterExpected+expected[t]*math.Exp(p.logs[t])
		move = 2.4 * p.stream.Normal() / math.Sqrt(laterEvents+alpha)
		if accept(laterEvents*move - laterExpected*math.Expm1(move) + prior(step+move) - prior(step)) {
			vec.Affine(p.logs[t:], p.logs[t:], 1, move)
			laterExpected *= math.Exp(move)
		}
	}
}

// expect sets means to the posterior means of the frailties. It returns the mean and
// the variance of Σ(g − log g − 1) over the yearly shocks g, which is all that tells of α.
func (p *posterior) expect(means []float64, alpha float64, expected []float64, sweeps int) (mean, variance float64) {
	clear(means)
	spreads := make([]float64, sweeps)
	for i := range spreads {
		p.sweep(alpha, expected)
		var before float64
		for t, x := range p.logs {
			means[t] += math.Exp(x) / float64(sweeps)
			spreads[i], before = spreads[i]+math.Expm1(x-before)-(x-before), x
		}
	}
	return stat.MeanVariance(spreads, nil)
}
