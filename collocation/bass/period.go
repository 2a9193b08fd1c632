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

// nodesInSmoothing is how many a map keeps to the deviation by which it was smoothed. Cubics then miss by about 1e-7.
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

// fitPeriod returns a period that has yet to be joined to the one before.
func fitPeriod(ctx context.Context, span Period, earlier, later law, maxGap float64) (*period, error) {
	s := newSolver(earlier, later)
	found, err := s.solve(ctx)
	if err != nil {
		return nil, err
	}
	span.Gap = found.gap
	if span.Gap <= maxGap {
		p := &period{Period: span, solution: found}
		if len(s.starts) > 1 {
			p.startCDF = cubic.Even{From: found.end.From, Step: found.end.Step, Values: make([]float64, len(found.end.Values))}
		}
		return p, nil
	}
	if level, spread := worstSpread(earlier, later); spread < -span.Gap/20 {
		field := fmt.Sprintf("the calendar spread near %.3g times the forward", level)
		err = check.Invalid(field, fmt.Sprintf("%.2g", spread), "at least 0, or no martingale has both smiles; leave out one of the expiries")
	} else {
		err = fmt.Errorf("%w: the martingale gap is %.2g; leave out one of the expiries, or raise MaxGap", check.ErrNumerical, span.Gap)
	}
	return nil, &PeriodError{span, err}
}

// worstSpread returns about where a later option is worth least beside an earlier one, and their difference.
func worstSpread(earlier, later law) (level, worst float64) {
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
	if p.startCDF.Values == nil {
		return
	}
	smile := before.smile(before.To)
	for i, level := range p.start.On(p.startCDF.From, p.startCDF.Step, len(p.startCDF.Values)).Values {
		p.startCDF.Values[i] = smile.CDF(level)
	}

	// The restart is rough where the market's density is, so its nodes are halved until it keeps the levels.
	const tolerance, finest = 1e-7, 16
	end := before.end
	for parts := 1; ; parts *= 2 {
		p.restart = end.On(end.From, end.Step/float64(parts), parts*(len(end.Values)-1)+1)
		p.start.Invert(p.restart.Values, p.restart.Values)
		var miss, below float64
		for i := range len(p.restart.Values) - 1 {
			middle := p.restart.Node(i) + p.restart.Step/2
			level := max(end.At(middle), 0)
			upTo := max(smile.CDF(end.At(middle+p.restart.Step/2)), below)
			miss += (upTo - below) * math.Abs(p.start.At(p.restart.At(middle))-level)
			below = upTo
		}
		if miss <= tolerance || parts == finest {
			p.Gap += miss
			return
		}
	}
}

// passed returns the share of the period that is over at a time.
func (p *period) passed(t float64) float64 {
	if t >= p.To-sameTime {
		return 1
	}
	return max(t-p.From, 0) / (p.To - p.From)
}

// levels returns the map from W to the level at a time.
func (p *period) levels(t float64) cubic.Even {
	left := math.Sqrt(1 - p.passed(t))
	if left == 0 {
		return p.end
	}
	return p.end.Smooth(left, p.end.Stride(left, nodesInSmoothing))
}

// levelsWithin returns that map where W may be at the time, with at least some nodes to its deviation.
func (p *period) levelsWithin(t, nodes float64) cubic.Even {
	from, to, step := p.end.From, p.end.To(), min(p.spread/nodes, p.end.Step)
	step = max(step, (to-from)/(2*mostNodes))
	if p.startCDF.Values == nil {
		scale := math.Sqrt(p.passed(t))
		from, to, step = scale*from, scale*to, scale*step
	}
	levels := p.levels(t).On(from, step, int((to-from)/step+1.5))
	vec.Clamp(levels.Values, levels.Values, 0, math.Inf(1))
	return levels
}

// smile returns the law of the level at a time after the start.
func (p *period) smile(t float64) *smile {
	levels, moved := p.levelsWithin(t, 2*stepsInSpread), math.Sqrt(p.passed(t))
	if p.startCDF.Values != nil {
		cdf := p.startCDF.Smooth(moved, p.startCDF.Stride(moved, 2*nodesInSmoothing))
		return newSmile(levels.Values, cdf.On(levels.From, levels.Step, len(levels.Values)).Values)
	}
	cdf := make([]float64, len(levels.Values))
	for i := range cdf {
		cdf[i] = special.NormalCDF(levels.Node(i) / moved)
	}
	return newSmile(levels.Values, cdf)
}

// expect takes a function of the level, given at some increasing levels, from one time of the period back to an earlier one.
func (p *period) expect(values, at []float64, from, to float64) {
	// A kink between nodes costs a price 1/12 of their squared distance. The result keeps fewer, since it is smooth.
	const nodes, keptInSmoothing = 2 * stepsInSpread, 12
	levels := p.levelsWithin(from, nodes)
	later := cubic.Even{From: levels.From, Step: levels.Step, Values: make([]float64, len(levels.Values))}
	cubic.Through(later.Values, levels.Values, at, values)
	// Smoothing the levels in the same way keeps a forward exact.
	move := math.Sqrt(p.passed(from) - p.passed(to))
	stride := levels.Stride(move, keptInSmoothing)
	cubic.Through(values, at, levels.Smooth(move, stride).Values, later.Smooth(move, stride).Values)
}
