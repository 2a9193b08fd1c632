package xva

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/parallel"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
)

// Regression says how to value trades that have no formula. Its zero value works.
//
// On each date, their later flows are regressed on the state of the assets that
// they use. The run then corrects each exposure, to first order, by the gap between
// the path's own flows and the fitted value. So an error in the fit reaches the
// CVA only at second order, and the standard error covers the rest. PFE, and any
// exposure with a margin period or a balance under a minimum transfer, rest on the
// fitted values alone.
type Regression struct {
	// Basis is nil for lsmc's default.
	Basis lsmc.Basis
	// Paths is the number of paths to fit on. Zero means from 8,192 to 65,536, more
	// for a longer run, and fewer if they would take over 64 MiB.
	Paths int
	// Always values every trade by regression, even one that has a formula.
	Always bool
}

func (r Regression) paths(sim *simulation, config mc.Config) int {
	affordable := max(1<<23/(len(sim.grid.Dates)*len(sim.stepper.Initial)), 2048)
	run := cmp.Or(config.Paths, mc.DefaultPaths)
	return cmp.Or(r.Paths, min(max(min(run/2, 1<<15), run/32, 1<<13), 1<<16, affordable))
}

// regressors are the variables of a regression on one date.
type regressors struct {
	date  *int
	extra []Observable
}

func newRegressors(m *Market, trade PathDependent, t float64) regressors {
	r := regressors{date: m.date(t)}
	if trade != nil {
		r.extra = trade.State(m, t)
	}
	return r
}

// at returns the trade's own variables, then the assets', then the rates'. The
// list is good until the next call.
func (r regressors) at(assets []int, s *Scenario) [][]float64 {
	s.rows = s.rows[:0]
	for _, o := range r.extra {
		values := s.observe(o)
		s.rows = append(s.rows, values)
	}
	rates := s.sim.rates
	for _, asset := range assets {
		from := s.sim.parts[asset].Derived
		if rates >= 0 { // the price then depends on past rates too
			spot := s.Scratch()
			vec.Div(spot, s.level(asset, *r.date), s.level(rates, *r.date))
			s.rows, from = append(s.rows, spot), from+1
		}
		s.rows = s.appendState(s.rows, asset, *r.date, from)
	}
	if rates >= 0 {
		s.rows = s.appendState(s.rows, rates, *r.date, 1)
	}
	if len(s.rows) == 0 {
		s.rows = append(s.rows, s.zero())
	}
	return s.rows
}

// fit is a regression, and the range of the values that it was fitted to.
type fit struct {
	*lsmc.Regression
	lo, hi float64
}

// nudge is a step small enough to take the slope of the exposure.
func (f *fit) nudge() float64 { return 1e-7*max(f.hi-f.lo, f.hi, -f.lo) + 1e-200 }

// predict keeps values inside the range, as a conditional expectation must be.
// The margin puts a value that cannot change sign clear of the exposure's kink.
func (f *fit) predict(dst []float64, state [][]float64) {
	f.Predict(dst, state)
	margin := min(2*f.nudge(), (f.hi-f.lo)/2)
	vec.Clamp(dst, dst, f.lo+margin, f.hi-margin)
}

func (p *position) needsFit() bool {
	return p.holder != 0 || slices.ContainsFunc(p.valuations, func(v valuation) bool { return v.formula == nil })
}

func (p *position) fit(ctx context.Context, b *book, s *Scenario, basis lsmc.Basis, workers int) (err error) {
	defer s.scratch.Release(s.scratch.Mark())
	later, pending := s.zero(), len(p.flows)
	mark := s.scratch.Mark()
	if p.holder != 0 {
		p.policy, err = lsmc.FitPolicy(ctx, len(p.flows), func(i int) ([][]float64, []float64) {
			s.scratch.Release(mark)
			gain, _ := p.discounted(i, s)
			vec.Affine(gain, gain, p.holder, 0)
			return p.flows[i].state.at(p.assets, s), gain
		}, basis)
	}
	s.oldest = len(s.sim.grid.Dates) - 1
	// A few dates at a time: their samples take turns, and their fits run together.
	for k := len(p.valuations) - 1; k >= 0 && err == nil; {
		var fits []func() error
		for s.scratch.Release(mark); k >= 0 && len(fits) < 4; k-- {
			v, at := &p.valuations[k], b.marks[k]
			if pending = p.rewind(later, pending, at.time, s); v.formula != nil || pending == len(p.flows) {
				continue
			}
			if !p.looksBack && s.oldest < *v.state.date {
				return lookBack(p.flows[pending:], *v.state.date, s)
			}
			target, state := s.Scratch(), slices.Clone(v.state.at(p.assets, s))
			at.undo(target, later, s)
			fits = append(fits, func() error {
				regression, err := lsmc.Fit(state, target, basis)
				if err != nil {
					return fmt.Errorf("xva: regressing the flows after time %v: %w", at.time, err)
				}
				v.fit = &fit{regression, floats.Min(target), floats.Max(target)}
				return nil
			})
		}
		err = parallel.For(ctx, workers, len(fits), func(_ context.Context, i int) error { return fits[i]() })
	}
	return err
}

// lookBack blames the flow that reads the market before a date. A regression on
// the state at that date would average the reading away.
func lookBack(flows []payment, date int, s *Scenario) error {
	dates, values := s.sim.grid.Dates, s.Scratch()
	s.oldest = date
	mark, i := s.scratch.Mark(), -1
	for s.oldest == date && i+1 < len(flows) {
		i++
		s.scratch.Release(mark)
		flows[i].amount(values, s)
	}
	return &TradeError{Index: flows[i].trade, Err: check.Invalid("the trade", fmt.Sprintf("one whose value at time %.6g depends on the market at time %.6g", dates[date], dates[s.oldest]), "an xva.PathDependent")}
}
