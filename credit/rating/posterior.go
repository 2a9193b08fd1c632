package rating

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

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
	// The log-density of a shock's logarithm, but for a constant.
	prior := func(step float64) float64 { return alpha * (step - math.Exp(step)) }
	accept := func(gain float64) bool { return math.Log(p.stream.Uniform()) < gain }
	// A proposal is this many of its target's deviations wide: the usual choice for a random walk in one dimension.
	const proposalWidth = 2.4
	var laterEvents, laterExpected float64
	for t := len(p.logs) - 1; t >= 0; t-- {
		// Move year t alone, which changes its shock and the next. The gain is in the log-posterior.
		move := proposalWidth * p.stream.Normal() / math.Sqrt(p.events[t]+2*alpha)
		step := p.logs[t] - before(t)
		gain := p.events[t]*move - expected[t]*math.Exp(p.logs[t])*math.Expm1(move) + prior(step+move) - prior(step)
		if t+1 < len(p.logs) {
			gain += prior(p.logs[t+1]-p.logs[t]-move) - prior(p.logs[t+1]-p.logs[t])
		}
		if accept(gain) {
			p.logs[t] += move
			step += move
		}

		// Move all the years from t on, which changes its shock alone.
		laterEvents += p.events[t]
		laterExpected += expected[t] * math.Exp(p.logs[t])
		move = proposalWidth * p.stream.Normal() / math.Sqrt(laterEvents+alpha)
		gain = laterEvents*move - laterExpected*math.Expm1(move) + prior(step+move) - prior(step)
		if accept(gain) {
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
			logShock := x - before
			spreads[i] = spreads[i] + math.Expm1(logShock) - logShock
			before = x
		}
	}
	return stat.MeanVariance(spreads, nil)
}
