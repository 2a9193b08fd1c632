package adjoint

import (
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Timeline is a simulation's dates, with the times added at which a volatility jumps.
type Timeline struct {
	Times []float64
	// Dates holds each time's index among the simulation's dates, or −1.
	Dates []int
}

// Sweep collects what a Gaussian part's volatility does through the paths. The surprise of a span is in proportion to
// its volatility, so that derivative is (the figure's derivative in the state) × surprise / volatility.
type Sweep struct {
	isRates bool
	offset  int    // of the part's level, in the joint state
	dates   int    // the number of the simulation's
	spans   []span // up to each time after today
}

// span is the time from one of a timeline's to the next, over which the volatility is one piece.
type span struct {
	date int // at its end, as in Timeline.Dates
	Piece
	// With x the factor at the start, and before any drift from another currency's measure:
	//
	//	surprise in x         = its change − (decay − 1)·x
	//	surprise in log level = its change + duration·x + shift
	decay, duration, shift float64
	// The drifts' derivatives in the exchange rate's volatility.
	onLevel, onFactor Slopes
}

// NewSweep returns that of a part, or nil if it is not Gaussian.
func NewSweep(world *scenario.World, sim *scenario.Simulation, in *Inputs, line Timeline, part int) *Sweep {
	if part == scenario.NoPart || in.Vols[part] == nil {
		return nil
	}
	vol := in.Vols[part]
	fx := world.Currencies[sim.Layout[part].Currency].FXPart
	s := &Sweep{isRates: vol.Rates != nil, offset: sim.Offset(part), dates: len(sim.Grid.Dates)}
	for j, to := range line.Times[1:] {
		from := line.Times[j]
		middle := (from + to) / 2
		next := span{date: line.Dates[j+1], Piece: vol.At(middle)}
		sigma := vol.Model.VolAt(middle)
		levelDrift, factorDrift := sigma*(to-from), 0.0 // for a unit drift in the part's Brownian motion
		next.shift = -sigma * sigma * (to - from) / 2   // with the derivative of the level's own −σ²t/2
		if s.isRates {
			move := vol.Rates.Moments(from, to)
			next.decay, next.duration = move.Decay, move.Duration
			before, after := vol.Rates.Moments(0, from), vol.Rates.Moments(0, to)
			next.shift = (after.IntegralVariance - before.IntegralVariance) / 2
			levelDrift, factorDrift = rateDrifts(vol, from, to)
		}
		if fx != scenario.NoPart && fx != part && in.Vols[fx] != nil {
			// Under the base's measure a foreign part's Brownian motion drifts by −ρ·(the exchange rate's volatility).
			piece := in.Vols[fx].At(middle)
			drift := -world.Correlate(part, fx) * in.Vols[fx].Model.VolAt(middle) * piece.Inverse
			next.onLevel.Add(piece.Column, drift*levelDrift)
			next.onFactor.Add(piece.Column, drift*factorDrift)
		}
		s.spans = append(s.spans, next)
	}
	return s
}

// rateDrifts returns how far a unit drift in the rates' Brownian motion moves their log level and their factor over a
// span.
func rateDrifts(vol *Vol, from, to float64) (level, factor float64) {
	const nodes = 4 // the integrands are nearly straight
	inIntegral := func(t float64) float64 { return vol.Model.VolAt(t) * vol.Rates.Moments(t, to).Duration }
	inFactor := func(t float64) float64 { return vol.Model.VolAt(t) * vol.Rates.Moments(t, to).Decay }
	level = -quad.Fixed(inIntegral, from, to, nodes, nil, 0)
	factor = quad.Fixed(inFactor, from, to, nodes, nil, 0)
	return level, factor
}

// State holds each figure's derivatives in a part's log level and factor, by date. A nil State drops what it is given.
type State struct {
	sweep         *Sweep
	level, factor [][]row // by figure
}

// row is zero until it is first written.
type row struct {
	values []float64
	isSet  bool
}

func (r *row) addProduct(x, y []float64) {
	if r.isSet {
		vec.MulAdd(r.values, x, y, r.values)
		return
	}
	vec.Mul(r.values, x, y)
	r.isSet = true
}

// addTo adds the row to a total, which may take over its memory.
func (r *row) addTo(total *row) {
	switch {
	case r.isSet && total.isSet:
		vec.AddScaled(total.values, total.values, r.values, 1)
	case r.isSet:
		*total = *r
	}
}

// NewState returns one of zeros, in scratch space.
func (s *Sweep) NewState(figures int, b *scenario.Block) *State {
	if s == nil {
		return nil
	}
	newRows := func() []row {
		rows := make([]row, s.dates)
		for i := range rows {
			rows[i].values = b.Scratch()
		}
		return rows
	}
	state := &State{sweep: s}
	for range figures {
		state.level = append(state.level, newRows())
		if s.isRates {
			state.factor = append(state.factor, newRows())
		}
	}
	return state
}

// AddToLevel adds x·y to a figure's derivative in the log level on a date.
func (s *State) AddToLevel(figure, date int, x, y []float64) {
	if s != nil && date > 0 {
		s.level[figure][date].addProduct(x, y)
	}
}

// AddToFactor does the same for the factor.
func (s *State) AddToFactor(figure, date int, x, y []float64) {
	if s != nil && date > 0 {
		s.factor[figure][date].addProduct(x, y)
	}
}

// Finish sweeps back over paths that are observed on the timeline, and adds to the figures' gradients.
func (s *State) Finish(figures []Figure, paths scenario.Paths, b *scenario.Block) {
	if s == nil {
		return
	}
	defer b.Arena().Release(b.Arena().Mark())
	sweep := s.sweep
	later, earlier := b.Scratch(), b.Scratch()    // the log level at the ends of a span
	inLevel, inFactor := b.Scratch(), b.Scratch() // the span's surprises
	// Each figure's derivatives in the state at the end of the span, through all later dates.
	levels, factors := make([]row, len(figures)), make([]row, len(figures))
	for f := range factors {
		factors[f] = row{b.Filled(0), true}
	}
	sweep.logLevel(later, paths, len(sweep.spans))
	for j := len(sweep.spans) - 1; j >= 0; j-- {
		span := &sweep.spans[j]

		// Recover the surprises from the paths, by the formulas of a span.
		sweep.logLevel(earlier, paths, j)
		vec.AddScaled(inLevel, later, earlier, -1)
		vec.Affine(inLevel, inLevel, 1, span.shift)
		later, earlier = earlier, later
		if sweep.isRates {
			x := paths.State(j, sweep.offset+1)
			vec.AddScaled(inLevel, inLevel, x, span.duration)
			vec.AddScaled(inFactor, paths.State(j+1, sweep.offset+1), x, -span.decay)
		}
		for f := range figures {
			level, factor := &levels[f], &factors[f]
			gradient := figures[f].Gradient
			if span.date >= 0 {
				s.level[f][span.date].addTo(level)
			}
			if !level.isSet { // no later value is read
				continue
			}
			span.collect(gradient, level.values, inLevel, span.onLevel)
			if !sweep.isRates {
				continue
			}
			if span.date >= 0 {
				s.factor[f][span.date].addTo(factor)
			}
			span.collect(gradient, factor.values, inFactor, span.onFactor)

			// Back to the span's start: factor = decay·factor − duration·level
			vec.Affine(factor.values, factor.values, span.decay, 0)
			vec.AddScaled(factor.values, factor.values, level.values, -span.duration)
		}
	}
}

// logLevel sets dst to the logarithm of the part's level, at one of the timeline's times.
func (s *Sweep) logLevel(dst []float64, paths scenario.Paths, time int) {
	const tiniest, largest = 1e-300, 1e300 // keep the logarithm finite
	vec.LogWithin(dst, paths.State(time, s.offset), tiniest, largest, 0, 1, 0)
}

// collect adds what the volatilities do to a figure through one variable's surprise, and through its drift.
func (s *span) collect(gradient, derivative, surprise []float64, drift Slopes) {
	gradient[s.Column] += s.Inverse * vec.Dot(derivative, surprise)
	if drift != nil {
		drift.AddTo(gradient, vec.Sum(derivative))
	}
}
