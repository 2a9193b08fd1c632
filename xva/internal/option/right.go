package option

import (
	"context"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Exercise is one choice of a Right's holder.
type Exercise struct {
	Time float64
	// Gain is what it is worth to the holder. Waiting is what the last exercise would be worth
	// then, if it had to be made; it is nil for the last itself.
	Gain, Waiting linear.Function
	// Delivered holds what it hands over, as the holder sees it. Nil means the gain, in cash.
	Delivered []valuation.Position

	slot    *scenario.Slot // nil after the last valuation date
	timing  valuation.Timing
	holding []float64 // the value of not exercising; nil on the last
}

// Right is a right to exercise once.
type Right struct {
	factor    Factor
	holder    float64          // 1 for us, −1 for the counterparty
	dates     []valuation.Date // those before the last exercise
	exercises []Exercise

	today  float64
	grid   pde.Grid
	tables [][]float64 // by date: the value of the later exercises
}

// NewRight returns the position of a right. Each exercise up to the last valuation date becomes
// a date of the simulation, since the exposure after it depends on the choice made.
func NewRight(m *scenario.Market, factor Factor, c *valuation.Calendar, holder float64, exercises []Exercise) *Right {
	for j := range exercises {
		e := &exercises[j]
		e.timing = c.Timing(e.Time)
		if c.Before(e.Time) < len(c.Dates) {
			e.slot = m.Date(e.Time)
		}
	}
	dates := c.Dates[:c.Before(exercises[len(exercises)-1].Time)]
	return &Right{factor: factor, holder: holder, dates: dates, exercises: exercises}
}

// Factor returns what the right depends on.
func (r *Right) Factor() Factor { return r.factor }

// Tables makes it a Solvable.
func (r *Right) Tables() int { return len(r.dates) + len(r.exercises) - 1 }

// Solve makes it a Solvable.
func (r *Right) Solve(ctx context.Context, resolution Resolution) error {
	if len(r.dates) == 0 { // it expires today
		r.exercises = r.exercises[len(r.exercises)-1:]
		return nil
	}
	last := r.exercises[len(r.exercises)-1]
	alone := European{Expiry: last.Time, Weight: 1, Gain: last.Gain, Size: Size(last.Gain)}
	european := group{options: []European{alone}, dates: r.dates}
	if len(r.exercises) == 1 {
		err := european.solve(ctx, r.factor, resolution)
		r.today = european.today
		r.grid, r.tables = european.grid, european.tables
		return err
	}
	// A lattice that prices the last exercise alone will do for all of them.
	european.dates = r.dates[:1]
	exact, err := european.price(r.factor)
	if exact != nil && !resolution.Unchecked {
		resolution, err = european.refine(ctx, r.factor, resolution, exact)
	}
	if err != nil {
		return err
	}
	l, err := r.factor.lattice(last.Time, resolution)
	if err != nil {
		return err
	}
	if err := r.sweep(ctx, l); err != nil {
		return err
	}
	r.today = l.today(r.tables[0])
	if !check.IsFinite(r.today) {
		return ErrUnresolved
	}
	return nil
}

// sweep goes back from the last exercise to today, and keeps a table on each date.
func (r *Right) sweep(ctx context.Context, l *lattice) error {
	s := newSweep(l)
	r.grid, r.tables = l.Grid, make([][]float64, len(r.dates))
	advantage := make([]float64, len(s.gain))
	k := len(r.dates) - 1 // the latest date that has no table yet
	keepTablesFrom := func(t float64) {
		for ; k >= 0 && r.dates[k].Time >= t-scenario.SameTime; k-- {
			s.retreat(r.dates[k].Time, r.dates[k].Time)
			r.tables[k] = slices.Clone(s.values)
		}
	}
	for j := len(r.exercises) - 1; j >= 0; j-- {
		e := &r.exercises[j]
		keepTablesFrom(e.Time)
		s.retreat(e.Time, e.Time)
		if e.Waiting != nil && e.slot != nil {
			e.holding = slices.Clone(s.values)
		}
		// value = holding + max(gain − holding, 0)
		e.Gain.Evaluate(s.gain, l.X.Nodes)
		for _, line := range s.lines {
			vec.AddScaled(advantage, s.gain, line, -1)
			pde.AddPositivePart(line, advantage, 1)
		}
		s.kink = s.now
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	keepTablesFrom(0)
	return nil
}

// AddTo makes it a position.
func (r *Right) AddTo(l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	held := b.Filled(r.holder) // zero once a path has exercised
	value := b.Scratch()
	next := 0 // the first exercise that is still to be decided
	exerciseUpTo := func(t float64) {
		for ; next < len(r.exercises) && r.exercises[next].slot != nil && r.exercises[next].Time <= t; next++ {
			r.exercise(&r.exercises[next], held, l, b)
		}
	}
	for k, date := range r.dates {
		exerciseUpTo(date.Time + scenario.SameTime)
		if k == 0 {
			vec.Fill(value, r.today)
		} else {
			x, v := r.factor.state(b, date.Slot)
			r.grid.Read(value, r.tables[k], x, v, b.Arena())
		}
		// value = held·max(value, 0), since interpolation may dip under zero
		vec.Ramp(value, value, 1, 0, 1)
		vec.Mul(value, value, held)
		l.AddCurveDiscounted(k, value)
	}
	exerciseUpTo(r.exercises[len(r.exercises)-1].Time)
}

// exercise makes the holder's choice on each path, and records what it hands over.
func (r *Right) exercise(e *Exercise, held []float64, l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	x, v := r.factor.state(b, e.slot)
	gain, advantage, taken := b.Scratch(), b.Scratch(), b.Scratch()
	zero := b.Filled(0)

	// taken = held, where the gain is positive and beats holding on
	e.Gain.Evaluate(gain, x)
	vec.Select(taken, gain, held, zero)
	if e.Waiting != nil {
		r.grid.Read(advantage, e.holding, x, v, b.Arena())
		vec.AddScaled(advantage, gain, advantage, -1)
		vec.Select(taken, advantage, taken, zero)

		// Deep in the money, holding on may be better by less than the table's error. It is never
		// worse than waiting for the last exercise, which is known exactly.
		const rounding = 1e-12
		e.Waiting.Evaluate(advantage, x)
		vec.AddScaled(advantage, gain, advantage, -(1 + rounding))
		vec.Select(taken, advantage, taken, zero)
	}
	vec.AddScaled(held, held, taken, -1)
	if e.Delivered != nil {
		l.Deliver(e.Delivered, e.Time, taken, b)
		return
	}
	vec.Mul(gain, gain, taken)
	l.Pay(valuation.Settlement{Timing: e.timing, Slot: e.slot}, gain, b)
}
