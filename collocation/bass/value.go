package bass

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Dynamics makes the model an mc.Diffusion, so that xva values its options with no regression.
func (m *Model) Dynamics(horizon float64) (mc.Dynamics, error) {
	smile, err := m.Smile(horizon)
	if err != nil {
		return mc.Dynamics{}, err
	}
	const rare = 1e-9 // the probability beyond Low, and that beyond High
	// A call at the money is worth 2Φ(deviation/2) − 1.
	deviation := 2 * special.NormalQuantile((1+smile.Call(1))/2)
	return mc.Dynamics{
		Low: smile.Quantile(rare), High: smile.Quantile(1 - rare), Deviation: deviation,
		Expect: m.expect,
		Calls: func(expiry float64, strikes []float64) ([]float64, error) {
			smile, err := m.Smile(expiry)
			if err != nil {
				return nil, err
			}
			calls := make([]float64, len(strikes))
			for i, strike := range strikes {
				calls[i] = smile.Call(strike)
			}
			return calls, nil
		},
	}, nil
}

// expect is mc.Dynamics.Expect.
func (m *Model) expect(values, levels []float64, from, to float64) {
	periods, err := m.upTo(from)
	if err != nil { // it is past the horizon that Dynamics accepted
		vec.Fill(values, math.NaN())
		return
	}
	for _, p := range slices.Backward(periods) {
		if to >= from-sameTime {
			return
		}
		start := max(to, p.From)
		p.expect(values, levels, from, start)
		from = start
	}
}

// Exercise is one time at which an option may be exercised.
type Exercise struct {
	Time float64
	// Gain returns what exercising is worth at a level, discounted to today. For a put it is
	// discount·(strike − forward·level), and may be negative.
	Gain func(level float64) float64
}

// Value returns the function from levels at time t to the value of a right to exercise once, at t or later. Its
// exercises are in order: one for a European option, and several for a Bermudan. Values are discounted as the gains
// are. They are good to about 1e-5 of the price of an option at the money, and to 1e-4 of any jump in a gain.
//
// The function is safe for concurrent use, and its dst must not be its level.
func (m *Model) Value(t float64, exercises ...Exercise) (func(dst, level []float64), error) {
	if err := validateExercises(t, exercises); err != nil {
		return nil, err
	}
	now := max(exercises[len(exercises)-1].Time, t)
	d, err := m.Dynamics(now)
	if err != nil {
		return nil, err
	}
	// These are coarser than any period's nodes, which then lose nothing of a jump that has been filtered on these.
	const nodes = 256
	grid := pde.Grid{X: pde.LevelAxis(d.Low, d.High, d.Deviation, nodes)}
	levels := grid.X.Nodes
	values := make([]float64, nodes)

	// Going back through the exercises, value = max(gain, expected later value). One at t itself is left to the
	// returned function, which takes its gain at the very level.
	var gainNow func(level float64) float64
	for i, e := range slices.Backward(exercises) {
		if e.Time <= t+sameTime {
			if e.Time >= t-sameTime {
				gainNow = e.Gain
			}
			break
		}
		m.expect(values, levels, now, e.Time)
		now = e.Time
		if err := addExercise(values, grid.X, e.Gain); err != nil {
			return nil, fmt.Errorf("bass: the Gain of exercises[%d] %w", i, err)
		}
	}
	m.expect(values, levels, now, t)
	return func(dst, level []float64) {
		readTable(dst, level, grid, values)
		if gainNow == nil {
			return
		}
		for i := range dst {
			dst[i] = max(dst[i], gainNow(level[i]))
		}
	}, nil
}

// addExercise adds max(gain − value, 0) to values on an axis. It looks between the nodes, for a gain that jumps.
func addExercise(values []float64, axis *pde.Axis, gain func(level float64) float64) error {
	samples := axis.Samples()
	continuation := make([]float64, len(samples))
	cubic.Through(continuation, samples, axis.Nodes, values)
	advantages := make([]float64, len(samples))
	for k, level := range samples {
		taken := gain(level)
		if !check.IsFinite(taken) {
			return check.Finite(fmt.Sprintf("at the level %.3g", level), taken)
		}
		advantages[k] = max(taken-continuation[k], 0)
	}
	pde.AddFiltered(values, advantages, 1)
	return nil
}

// readTable sets dst to values that cannot be negative. Outside the grid they go on in a straight line.
func readTable(dst, level []float64, grid pde.Grid, values []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	grid.Read(dst, values, level, nil, scratch)

	// dst += upper slope·max(level − last node, 0) − lower slope·max(first node − level, 0)
	x, last := grid.X.Nodes, len(values)-1
	beyond := scratch.Take(len(dst))
	vec.Ramp(beyond, level, 1, -x[last], (values[last]-values[last-1])/(x[last]-x[last-1]))
	vec.AddScaled(dst, dst, beyond, 1)
	vec.Ramp(beyond, level, -1, x[0], (values[0]-values[1])/(x[1]-x[0]))
	vec.AddScaled(dst, dst, beyond, 1)
	vec.Clamp(dst, dst, 0, math.Inf(1))
}

func validateExercises(t float64, exercises []Exercise) error {
	times := make([]float64, len(exercises))
	for i, e := range exercises {
		if e.Gain == nil {
			return check.Missing(fmt.Sprintf("bass: exercises[%d].Gain", i))
		}
		times[i] = e.Time
	}
	return cmp.Or(
		check.Within("bass: the time", t, 0, mc.MaxTime),
		check.Within("bass: the number of exercises", len(exercises), 1, mc.MaxDates),
		check.Increasing("bass: the times of the exercises", times, check.NonNegative),
	)
}

// OptionValue is Value for a European option on the level, not discounted. It makes the model an xva.OptionValuer.
func (m *Model) OptionValue(t float64, option market.Option) (func(dst, level []float64), error) {
	err := cmp.Or(
		check.NonNegative("bass: Strike", option.Strike),
		check.NonNegative("bass: the time to expiry", option.Expiry-t),
	)
	if err != nil {
		return nil, err
	}
	return m.Value(t, Exercise{option.Expiry, option.Intrinsic})
}
