package xva

import (
	"context"
	"errors"
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// riskPayoff has the derivatives in some inputs for its outputs, after the portfolio's own if it is the first run's.
type riskPayoff struct {
	*backward
	rows    []input
	isFirst bool
	onLine  []int // the place of each of the simulation's dates on the timeline
	// For revalued inputs, these hold each set's options as they are, and on either side of each row. Nil means none.
	options []*booking.Book
	moved   [][2][]*booking.Book
}

// experiment returns the run of some inputs that are all adjoint, or all revalued. It draws the numbers of the plain
// run.
func (back *backward) experiment(ctx context.Context, rows []input, isFirst bool) (x mc.Experiment, err error) {
	payoff := &riskPayoff{backward: back, rows: rows, isFirst: isFirst}
	for place, date := range back.line.Dates {
		if date >= 0 {
			payoff.onLine = append(payoff.onLine, place)
		}
	}
	if !isFirst {
		err = payoff.revalueAll(ctx)
	}
	stepper, grid := back.sim.Stepper, back.sim.Grid
	stepper.Steps, grid.Dates = slices.Clone(stepper.Steps), back.line.Times
	for k, step := range stepper.Steps {
		_, stepper.Steps[k].Observed = slices.BinarySearch(grid.Dates, step.To)
	}
	return mc.Experiment{Process: scenario.Discretized(stepper), Grid: grid, Payoff: payoff}, err
}

func (r *riskPayoff) revalueAll(ctx context.Context) (err error) {
	r.options, err = r.revalue(ctx, r.job)
	r.moved = make([][2][]*booking.Book, len(r.rows))
	for i := 0; i < len(r.rows) && err == nil; i++ {
		var sides [2]Job
		sides[0], sides[1], err = r.in.sides(r.rows[i])
		for side := 0; side < len(sides) && err == nil; side++ {
			r.moved[i][side], err = r.revalue(ctx, &sides[side])
		}
	}
	return err
}

// revalue books each set's options on another job's curves.
func (r *riskPayoff) revalue(ctx context.Context, job *Job) (books []*booking.Book, err error) {
	books, dates := make([]*booking.Book, len(r.sets)), len(r.schedule)
	m := scenario.NewMarket(ctx, job.world(), r.schedule)
	for i := 0; i < len(books) && err == nil; i++ {
		if parts := r.sets[i].book.Parts; parts.Options != nil {
			books[i], err = parts.Revalue(ctx, m)
		}
	}
	if err == nil && len(r.schedule) != dates {
		err = errors.New("the options need other dates once it has moved; use Sensitivities")
	}
	return books, err
}

func (r *riskPayoff) ownOutputs() int {
	if r.isFirst {
		return r.report.outputs()
	}
	return 0
}

func (r *riskPayoff) Outputs([]float64) (int, error) {
	return r.ownOutputs() + len(r.rows)*len(r.figures), nil
}

func (r *riskPayoff) Quantiles() []mc.Quantile {
	if r.isFirst {
		return r.portfolio.Quantiles()
	}
	return nil
}

// onDates is paths on a timeline, as seen on the simulation's dates.
type onDates struct {
	*mc.Paths
	places []int
}

func (p onDates) State(date, variable int) []float64 { return p.Paths.State(p.places[date], variable) }

func (r *riskPayoff) Evaluate(out [][]float64, paths *mc.Paths) {
	b := r.block(paths).Load(onDates{paths, r.onLine})
	defer r.blocks.Put(b)
	own, derivatives := out[:r.ownOutputs()], out[r.ownOutputs():]
	if !r.isFirst {
		own = b.Arena().TakeMany(r.report.outputs(), b.Len())
		for _, row := range derivatives {
			clear(row)
		}
	}
	gradients := b.Arena().TakeMany(len(r.figures), r.in.Columns)
	for _, gradient := range gradients {
		clear(gradient)
	}
	r.evaluate(own, b, func(set int, rows [][]float64, ledger valuation.Ledger) {
		r.addSet(gradients, set, rows, ledger, paths, b)
		if !r.isFirst && r.options[set] != nil {
			r.addOptions(derivatives, set, ledger, b)
		}
	})
	// Only a block's sum is known, so each path gets an equal share. Standard errors come from whole batches.
	for i, x := range r.rows {
		for f, gradient := range gradients {
			var mean float64
			for _, slope := range x.direction {
				mean += slope.Weight * gradient[slope.Column] / float64(b.Len())
			}
			if row := derivatives[i*len(gradients)+f]; r.isFirst {
				vec.Fill(row, mean)
			} else {
				vec.Affine(row, row, 1, mean)
			}
		}
	}
}

// addOptions adds the difference quotients that come from a set's options. A choice to exercise may flip, so the
// exposure is measured afresh on either side.
func (r *riskPayoff) addOptions(derivatives [][]float64, set int, ledger valuation.Ledger, b *scenario.Block) {
	n := *r.sets[set]
	n.PFE, n.Allocated = nil, 0
	out, rest := b.Arena().TakeMany(n.rows(), b.Len()), n.book.Empty(b)
	rest.AddScaled(ledger, 1)
	rest.AddScaled(r.options[set].Value(b), -1)
	mark := b.Arena().Mark()
	for i, x := range r.rows {
		for side, sign := range []float64{1, -1} {
			whole := n.book.Empty(b)
			whole.AddScaled(rest, 1)
			whole.AddScaled(r.moved[i][side][set].Value(b), 1)
			n.expose(out, whole, b, running)
			for f, figure := range r.figures {
				row := derivatives[i*len(r.figures)+f]
				vec.AddScaled(row, row, out[figure], sign/(x.high-x.low))
			}
			b.Arena().Release(mark)
		}
	}
}
