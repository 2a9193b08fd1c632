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

// riskPayoff has the derivatives in some inputs for its outputs. The adjoint's has the portfolio's own before them.
type riskPayoff struct {
	*backward
	rows   []input
	method Method // Adjoint or Revalued
	onLine []int  // the place of each of the simulation's dates on the timeline
	// For revalued inputs, these hold each set's options as they are, and on either side of each row. Nil means none.
	options []*booking.Book
	moved   [][2][]*booking.Book
}

// experiment returns the run of some inputs that are all adjoint, or all revalued. It draws the numbers of the plain
// run.
func (back *backward) experiment(ctx context.Context, rows []input, method Method) (mc.Experiment, error) {
	payoff := &riskPayoff{backward: back, rows: rows, method: method}
	for place, date := range back.line.Dates {
		if date >= 0 {
			payoff.onLine = append(payoff.onLine, place)
		}
	}
	if method == Revalued {
		if err := payoff.revalueAll(ctx); err != nil {
			return mc.Experiment{}, err
		}
	}

	// The steps are those of the plain run, observed on the whole timeline.
	stepper, grid := back.sim.Stepper, back.sim.Grid
	stepper.Steps = slices.Clone(stepper.Steps)
	grid.Dates = back.line.Times
	for k, step := range stepper.Steps {
		_, stepper.Steps[k].Observed = slices.BinarySearch(grid.Dates, step.To)
	}
	return mc.Experiment{Process: scenario.Discretized(stepper), Grid: grid, Payoff: payoff}, nil
}

// revalueAll books the options as they are, and on either side of each input.
func (r *riskPayoff) revalueAll(ctx context.Context) (err error) {
	r.options, err = r.revalue(ctx, r.job)
	if err != nil {
		return err
	}
	r.moved = make([][2][]*booking.Book, len(r.rows))
	for i, x := range r.rows {
		high, low, err := r.in.sides(x)
		if err != nil {
			return err
		}
		for side, job := range []*Job{&high, &low} {
			r.moved[i][side], err = r.revalue(ctx, job)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// revalue books each set's options on another job's curves.
func (r *riskPayoff) revalue(ctx context.Context, job *Job) (books []*booking.Book, err error) {
	datesBefore := len(r.schedule)
	m := scenario.NewMarket(ctx, job.world(), r.schedule)
	books = make([]*booking.Book, len(r.sets))
	for i, n := range r.sets {
		if n.book.Parts.Options == nil {
			continue
		}
		books[i], err = n.book.Parts.Revalue(ctx, m)
		if err != nil {
			return nil, err
		}
	}
	if len(r.schedule) != datesBefore {
		return nil, errors.New("the options need other dates once it has moved; use Sensitivities")
	}
	return books, nil
}

func (r *riskPayoff) ownOutputs() int {
	if r.method == Adjoint {
		return r.report.outputs()
	}
	return 0
}

func (r *riskPayoff) Outputs([]float64) (int, error) {
	return r.ownOutputs() + len(r.rows)*len(r.figures), nil
}

func (r *riskPayoff) Quantiles() []mc.Quantile {
	if r.method == Adjoint {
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
	if r.method == Revalued {
		own = b.Arena().TakeMany(r.report.outputs(), b.Len())
		for _, row := range derivatives {
			clear(row)
		}
	}

	// Each figure has one gradient in all the columns, summed over the sets and the paths.
	gradients := b.Arena().TakeMany(len(r.figures), r.in.Columns)
	for _, gradient := range gradients {
		clear(gradient)
	}
	r.evaluate(own, b, func(set int, rows [][]float64, ledger valuation.Ledger) {
		r.addSet(gradients, set, rows, ledger, paths, b)
		if r.method == Revalued && r.options[set] != nil {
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
			row := derivatives[i*len(gradients)+f]
			if r.method == Adjoint {
				vec.Fill(row, mean)
			} else { // the row holds the part of the options
				vec.Affine(row, row, 1, mean)
			}
		}
	}
}

// addOptions adds the difference quotients that come from a set's options. A choice to exercise may flip, so the
// exposure is measured afresh on either side.
func (r *riskPayoff) addOptions(derivatives [][]float64, set int, ledger valuation.Ledger, b *scenario.Block) {
	n := *r.sets[set]
	n.PFE = nil
	n.Allocated = 0
	out := b.Arena().TakeMany(n.rows(), b.Len())

	// rest = the ledger − its options
	rest := n.book.Empty(b)
	rest.AddScaled(ledger, 1)
	rest.AddScaled(r.options[set].Value(b), -1)
	mark := b.Arena().Mark()
	for i, x := range r.rows {
		for side, sign := range []float64{1, -1} {
			// derivative += ±figure(rest + the moved options)/(high − low)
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
