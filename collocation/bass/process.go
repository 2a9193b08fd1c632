package bass

import (
	"math"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// step is what one step of a simulation does to W.
type step struct {
	// restart comes first, if the step opens a period. It is nil otherwise, and empty if W starts at 0.
	restart   *cubic.Even
	deviation float64
	levels    cubic.Even // empty if the level is not observed
}

// Discretize makes the model an mc.Process. A step ends at every expiry.
func (m *Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := grid.Validate(); err != nil {
		return mc.Stepper{}, err
	}
	periods, err := m.fitUpTo(grid.Context(), grid.Dates[len(grid.Dates)-1])
	if err != nil {
		return mc.Stepper{}, err
	}
	var breaks []float64
	for _, p := range periods[1:] {
		breaks = append(breaks, p.From)
	}
	times, err := grid.WithBreaks(breaks...).Steps(math.Inf(1))
	if err != nil {
		return mc.Stepper{}, err
	}
	steps := make([]step, len(times))
	for k, t := range times {
		// Periods are dropped as they end, so the first is the step's own.
		if t.To > periods[0].To+sameTime && len(periods) > 1 {
			periods = periods[1:]
			steps[k].restart = &periods[0].restart
		}
		p := periods[0]
		steps[k].deviation = math.Sqrt(p.elapsed(t.To) - p.elapsed(t.From))
		if t.Observed {
			steps[k].levels = p.levels(t.To)
		}
		if err := grid.Context().Err(); err != nil {
			return mc.Stepper{}, err
		}
	}
	advance := func(k int, b *mc.Block) { steps[k].advance(b.State[0], b.State[1], b.Normals[0]) }
	return mc.Stepper{
		Steps:   times,
		Breaks:  breaks,
		Initial: []float64{1, 0},
		Factors: 1,
		Derived: 1,
		Advance: advance,
	}, nil
}

func (s *step) advance(level, w, normals []float64) {
	switch {
	case s.restart == nil:
	case s.restart.Values == nil:
		clear(w)
	default:
		s.restart.Map(w, w)
	}
	vec.AddScaled(w, w, normals, s.deviation)
	if s.levels.Values != nil {
		s.levels.Map(level, w)
		vec.Clamp(level, level, 0, math.Inf(1)) // a cubic dips beside an atom at zero
	}
}
