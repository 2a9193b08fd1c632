package heston

import (
	"cmp"
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/mc"
)

const day = 1.0 / 365

// usualStep is the longest default one of a scheme that is not exact.
func (m Model) usualStep() float64 {
	const longest = 1.0 / 8 // years
	const share = 0.1       // of 1/κ and of 1/ξ
	return max(min(longest, share/max(m.Kappa, m.Xi)), day)
}

// roughness is ξ²·t over the mean variance up to an expiry: how far the variance moves in a time t, against its
// own size.
func (m Model) roughness(t, expiry float64) float64 {
	const least = 1e-8 // a variance under which no error shows
	return m.Xi * m.Xi * t / max(m.totalVariance(expiry)/expiry, least)
}

// stepOfQE is a stepsize.Rule. Its constants are fitted to the steps that 400 random models need for 0.05 points.
func (m Model) stepOfQE(_ context.Context, expiry float64) (float64, error) {
	mean := max(m.totalVariance(expiry)/expiry, 1e-100)
	vol := math.Sqrt(mean)
	reverted := m.Kappa * expiry
	// The numbers of steps that the variance's noise needs, and its move from V0 towards Theta.
	forNoise := 10 * math.Sqrt(vol) * math.Pow(m.roughness(expiry, expiry), 0.65) / math.Pow(1+reverted/2, 0.75)
	forTrend := 16 * math.Sqrt(vol*math.Abs(m.Theta-m.V0)*-math.Expm1(-reverted)/mean)
	const most = 2000 // far more than any market's parameters need
	return min(m.usualStep(), expiry/min(max(forNoise, forTrend), most)), nil
}

// measuredSteps returns the Rule of a scheme whose error is found against the model's own prices.
func (m Model) measuredSteps(usual float64) stepsize.Rule {
	if m.Validate() != nil || m.V0+m.Kappa*m.Theta == 0 {
		return func(context.Context, float64) (float64, error) { return usual, nil }
	}
	pilot := stepsize.Pilot{Process: m, Truth: m, Usual: usual, Package: "heston", Remedy: ", or the default Scheme"}
	return pilot.Step
}

// stepOfExact is the Rule of an exact scheme. Its series needs more terms as a step grows rough.
func (m Model) stepOfExact(_ context.Context, expiry float64) (float64, error) {
	const roughest = 400 // of one step
	const most = 200     // steps
	return expiry / min(m.roughness(expiry, expiry)/roughest, most), nil
}

// terms returns the length of the series that a step of a run to a horizon needs, for about 0.01 points.
func (m Model) terms(step, horizon float64) int {
	const fewest, most, roughForFewest = 4, 32, 130
	return int(min(max(fewest*math.Pow(m.roughness(step, horizon)/roughForFewest, 2), fewest), most))
}

// cutSteps returns steps of the grid's length or else a rule's, within a limit.
func cutSteps(grid mc.TimeGrid, rule stepsize.Rule, limit float64) (stepper, error) {
	plan, err := stepsize.Graded(grid, rule)
	if err != nil {
		return stepper{}, err
	}
	longest := min(cmp.Or(plan.Grid.MaxStep, limit), limit)
	steps, err := plan.Grid.WithMaxStep(longest).Steps(0)
	return stepper{steps: steps, breaks: plan.Breaks}, err
}
