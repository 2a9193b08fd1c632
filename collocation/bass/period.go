package bass

import (
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
)

// Period is the time from one expiry to the next.
type Period struct {
	From, To float64
	// Gap is the mean of |E[X(To) | X(From)] − X(From)| for the market's two laws, as a share of the forward. The paths
	// stay a martingale, so it shows as an error of about that size in the prices of options.
	Gap float64
}

// PeriodError reports a period that could not be fitted.
type PeriodError struct {
	// Period has a Gap of zero if the fit did not get that far.
	Period
	Err error
}

func (e *PeriodError) Error() string {
	return fmt.Sprintf("bass: the period from %.6g to %.6g years: %v", e.From, e.To, e.Err)
}

// Unwrap returns the cause.
func (e *PeriodError) Unwrap() error { return e.Err }

// nodesInSmoothing is how many nodes a map keeps to the deviation by which it was smoothed. Cubics then miss by
// about 1e-7.
const nodesInSmoothing = 16

// period is a fitted Period. Its W is in deviations of a whole period's move.
type period struct {
	Period
	solution
	// restart takes W at the end of the period before to this one's start. It is empty if W starts at 0.
	restart cubic.Even
	// startCDF is the law of W at the start, and is empty then too.
	startCDF cubic.Even
}

// startsAtZero reports whether the level at the start is known, as it is today.
func (p *period) startsAtZero() bool { return p.startCDF.Values == nil }

// zerosLike returns a table of zeros on the nodes of another.
func zerosLike(table cubic.Even) cubic.Even {
	return cubic.Even{From: table.From, Step: table.Step, Values: make([]float64, len(table.Values))}
}

// fitPeriod returns a period that has yet to be joined to the one before.
func fitPeriod(ctx context.Context, span Period, earlier, later law, maxGap float64) (*period, error) {
	s := newSolver(earlier, later)
	found, err := s.solve(ctx)
	if err != nil {
		return nil, err
	}
	span.Gap = found.gap
	if !(span.Gap <= maxGap) {
		return nil, &PeriodError{span, explainGap(earlier, later, span.Gap)}
	}
	p := &period{Period: span, solution: found}
	if len(s.starts) > 1 {
		p.startCDF = zerosLike(found.end) // join fills it in
	}
	return p, nil
}

// explainGap blames a martingale gap on the smiles if they allow an arbitrage of a like size, or else on the solver.
func explainGap(earlier, later law, gap float64) error {
	const gapsInArbitrage = 20 // an arbitrage is blamed for a gap of up to this many times its size
	const advice = "leave out one of the expiries"
	level, spread := worstCalendarSpread(earlier, later)
	if spread < -gap/gapsInArbitrage {
		field := fmt.Sprintf("the calendar spread near %.3g times the forward", level)
		return check.Invalid(field, fmt.Sprintf("%.2g", spread), "at least 0, or no martingale has both smiles; "+advice)
	}
	return fmt.Errorf("%w: the martingale gap is %.2g; %s, or raise MaxGap", check.ErrNumerical, gap, advice)
}

// worstCalendarSpread returns about where a later option is worth least beside an earlier one, and their difference.
func worstCalendarSpread(earlier, later law) (level, worst float64) {
	var spread float64
	for i, mass := range cellMasses() {
		spread += mass * (earlier[i] + earlier[i+1] - later[i] - later[i+1]) / 2
		if spread < worst {
			level, worst = later[i+1], spread
		}
	}
	return level, worst
}

// join makes the period start from the levels that the one before it reaches.
func (p *period) join(before *period) {
	if p.startsAtZero() {
		return
	}
	// P(W ≤ w) = P(level ≤ start(w))
	smile := before.smile(before.To)
	startLevels := p.start.On(p.startCDF.From, p.startCDF.Step, len(p.startCDF.Values))
	for i, level := range startLevels.Values {
		p.startCDF.Values[i] = smile.CDF(level)
	}

	// restart = start⁻¹ ∘ end. It is rough where the market's density is, so its nodes are halved until it keeps
	// the levels.
	const tolerance, mostParts = 1e-7, 16
	end := before.end
	for parts := 1; ; parts *= 2 {
		p.restart = end.On(end.From, end.Step/float64(parts), parts*(len(end.Values)-1)+1)
		p.start.Invert(p.restart.Values, p.restart.Values)
		jump := p.meanJump(end, smile)
		if jump <= tolerance || parts == mostParts {
			p.Gap += jump
			return
		}
	}
}

// meanJump returns the mean distance by which the restart moves the level, midway between its nodes. It takes the map
// to the level and the level's law at the end of the period before.
func (p *period) meanJump(end cubic.Even, reached *smile) (jump float64) {
	var cdfBelow float64
	for i := range len(p.restart.Values) - 1 {
		middle := p.restart.Node(i) + p.restart.Step/2
		level := max(end.At(middle), 0)
		cdfAbove := max(reached.CDF(end.At(middle+p.restart.Step/2)), cdfBelow)
		jump += (cdfAbove - cdfBelow) * math.Abs(p.start.At(p.restart.At(middle))-level)
		cdfBelow = cdfAbove
	}
	return jump
}

// elapsed returns the share of the period that is over at a time.
func (p *period) elapsed(t float64) float64 {
	if t >= p.To-sameTime {
		return 1
	}
	return max(t-p.From, 0) / (p.To - p.From)
}

// levels returns the map from W to the level at a time.
func (p *period) levels(t float64) cubic.Even {
	toMove := math.Sqrt(1 - p.elapsed(t)) // the deviation of what W has still to move
	if toMove == 0 {
		return p.end
	}
	return p.end.Smooth(toMove, p.end.Stride(toMove, nodesInSmoothing))
}

// levelsWithin returns that map where W may be at the time, with at least some nodes to its deviation.
func (p *period) levelsWithin(t, nodes float64) cubic.Even {
	from, to := p.end.From, p.end.To()
	step := min(p.deviation/nodes, p.end.Step)
	step = max(step, (to-from)/(2*mostNodes))
	if p.startsAtZero() { // W has spread only this far
		scale := math.Sqrt(p.elapsed(t))
		from, to, step = scale*from, scale*to, scale*step
	}
	count := int((to-from)/step + 1.5) // the nearest number of steps, and one
	levels := p.levels(t).On(from, step, count)
	vec.Clamp(levels.Values, levels.Values, 0, math.Inf(1))
	return levels
}

// smile returns the law of the level at a time after the start.
func (p *period) smile(t float64) *smile {
	levels := p.levelsWithin(t, 2*stepsInDeviation)
	// W is its start plus a normal move of this deviation.
	moved := math.Sqrt(p.elapsed(t))
	if !p.startsAtZero() {
		cdf := p.startCDF.Smooth(moved, p.startCDF.Stride(moved, 2*nodesInSmoothing))
		return newSmile(levels.Values, cdf.On(levels.From, levels.Step, len(levels.Values)).Values)
	}
	cdf := make([]float64, len(levels.Values))
	for i := range cdf {
		cdf[i] = special.NormalCDF(levels.Node(i) / moved)
	}
	return newSmile(levels.Values, cdf)
}

// expect replaces the values of a function, at some increasing levels, by their expectation at an earlier time of the
// period. It goes back from the later time to the earlier.
func (p *period) expect(values, at []float64, from, to float64) {
	// A kink between nodes costs a price 1/12 of their squared distance. The result keeps fewer, since it is smooth.
	const nodes, keptInSmoothing = 2 * stepsInDeviation, 12
	levels := p.levelsWithin(from, nodes)
	later := zerosLike(levels)
	cubic.Through(later.Values, levels.Values, at, values)
	// The expectation smooths the function of W by its move. Smoothing the levels alike keeps a forward exact.
	move := math.Sqrt(p.elapsed(from) - p.elapsed(to))
	stride := levels.Stride(move, keptInSmoothing)
	cubic.Through(values, at, levels.Smooth(move, stride).Values, later.Smooth(move, stride).Values)
}
