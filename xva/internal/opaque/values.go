package opaque

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/regress"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// SmallChange is the share of a fit's scale that is small enough to take a slope over.
const SmallChange = 1e-7

// fit is the value of a position's later flows, as a function of the state.
type fit struct {
	function  func(dst []float64, state [][]float64)
	scale     float64
	signs     signs
	isTangled bool
}

// signs says which ones a position's later flows have on the sample.
type signs struct{ positive, negative bool }

func (s *signs) note(amounts []float64) {
	s.positive = s.positive || floats.Max(amounts) > 0
	s.negative = s.negative || floats.Min(amounts) < 0
}

// predict gives a value the sign of its flows, if they have only one. It then also keeps it
// clear of the exposure's kink at zero, so that the residual corrects it there too.
func (f *fit) predict(dst []float64, state [][]float64) {
	f.function(dst, state)
	clearance := 2 * SmallChange * f.scale
	if !f.signs.negative {
		vec.Clamp(dst, dst, clearance, math.Inf(1))
	} else if !f.signs.positive {
		vec.Clamp(dst, dst, math.Inf(-1), -clearance)
	}
}

// observeStep returns a station's variables and any formula, with the flows up to the next station.
func (p *Position) observeStep(k int, b *scenario.Block) observation {
	s := p.route[k]
	o := p.observe(s, b)
	if s.formula != nil {
		o.formula = b.Observe(s.formula)
		return o
	}
	first, end := p.firstAfter(s.Time), len(p.flows)
	if k+1 < len(p.route) {
		next := p.route[k+1]
		end = p.firstAfter(next.Time)
		if next.formula != nil { // it includes the flows on its own date
			end = max(p.firstAfter(next.Time-2*scenario.SameTime), first)
		}
	}
	if first == end {
		return o
	}
	taken := p.choose(first, end, b)
	o.amount = b.Filled(0)
	p.collect(o.amount, first, end, taken, b)
	if taken != nil {
		o.goesOn = b.Filled(1)
		taken.keep(o.goesOn, never, never)
	}
	return o
}

// fitValues goes back along the route. At each station it regresses
//
//	(the flows up to the next station + B(0,next)·the value there)/B(0,t)
func (p *Position) fitValues(ctx context.Context, sampler *sampler, index int, basis lsmc.Basis) error {
	defer sampler.close()
	var induction regress.Induction
	var seen signs
	observe := sampler.backwards(ctx, p.observeStep)
	later := make([]float64, sampler.replay.Len()) // the discounted value at the next station
	for k := len(p.route) - 1; k >= 0; k-- {
		s := p.route[k]
		o, err := observe(k)
		if err != nil {
			return err
		}
		if o.formula != nil {
			seen.note(o.formula)
			vec.Mul(later, o.formula, o.deflator)
		}
		if o.formula != nil || p.firstAfter(s.Time) == len(p.flows) {
			induction.Pass(o.Drivers)
			continue
		}
		// target = (goesOn·later + amount)/B(0,t)
		if o.goesOn != nil {
			vec.Mul(later, later, o.goesOn)
		}
		if o.amount != nil {
			seen.note(o.amount)
			vec.AddScaled(later, later, o.amount, 1)
		}
		o.Close = p.calendar.ChangeMatters(p.calendar.Reach(s.Time) - 1)
		target := later // in the same memory
		vec.Div(target, later, o.deflator)
		s.fits[index], err = fitStep(&induction, o.Date, target, basis)
		if err != nil {
			return fmt.Errorf("xva: regressing the flows after time %v: %w", s.Time, err)
		}
		s.fits[index].signs = seen
		if s.fits[index].isTangled {
			p.tangled.Store(true)
		}
		// The fit has replaced the target by its fitted values.
		vec.Mul(later, target, o.deflator)
	}
	return nil
}

// fitStep fits a target, and replaces it by its fitted values.
//
// A user's basis is fitted to the hedged target. The induction itself goes on with its own
// fit, so that a poor basis does not pass its error on to earlier dates.
func fitStep(induction *regress.Induction, date regress.Date, target []float64, basis lsmc.Basis) (*fit, error) {
	f := &fit{scale: floats.Norm(target, math.Inf(1))}
	own, err := induction.Step(date, target)
	if err != nil {
		return nil, err
	}
	f.function = own.Predict
	f.isTangled = own.IsTangled()
	if basis != nil {
		chosen, err := lsmc.Fit(date.State, target, basis)
		if err != nil {
			return nil, err
		}
		f.function = chosen.Predict
	}
	own.Predict(target, date.State)
	return f, nil
}
