package xva

import (
	"context"
	"sync"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Compute simulates a job. Look at the result's Warnings as well as at the error.
//
// Its memory does not grow with the number of paths.
// Every variance reduction of mc.Config applies but Conditioning; importance
// sampling favours the CVA. Controls see the paths at time 0 and the job's dates,
// and are refused if there are others: the library's, the trades' or a margin period's.
func Compute(ctx context.Context, job Job, config mc.Config) (*Result, error) {
	p, err := prepare(ctx, job, config)
	if err != nil {
		return nil, err
	}
	estimates, err := mc.Run(ctx, p.sim, p.sim.Grid, p, config)
	if err != nil {
		return nil, err
	}
	return p.report.result(estimates), nil
}

// portfolio is a job as the payoff whose means are its result. The outputs are
// the total adjustments, those of each set, and the bands of the defects.
type portfolio struct {
	job        *Job
	world      *scenario.World
	schedule   scenario.Schedule
	keepsParts bool // as in effort
	rigor      rigor
	terms      []valuation.Terms // by set
	sets       []*netting
	fits       int // the number of independent ones that take turns
	defects    []defect
	report     report
	sim        *scenario.Simulation
	blocks     sync.Pool
}

func (p *portfolio) Outputs([]float64) (int, error) { return p.report.outputs(), nil }

func (p *portfolio) Fits() int { return p.fits }

// Quantiles asks for each PFE, by set, date, row and probability.
func (p *portfolio) Quantiles() (quantiles []mc.Quantile) {
	first := adjustmentRows
	for _, n := range p.sets {
		for k := range n.Times {
			for row := rowFitted; row < n.firstMarginRow(); row++ {
				output := first + n.firstRow(k) + row
				for _, probability := range n.PFE {
					quantiles = append(quantiles, mc.Quantile{Output: output, Probability: probability})
				}
			}
		}
		first += n.rows()
	}
	return quantiles
}

// block returns some paths as a block from the pool, with the fit whose turn it is.
func (p *portfolio) block(paths *mc.Paths) *scenario.Block {
	b, ok := p.blocks.Get().(*scenario.Block)
	if !ok {
		b = scenario.NewBlock(p.sim)
	}
	b.SetFit(paths.Batch() % p.fits)
	return b.Load(paths)
}

func (p *portfolio) Evaluate(out [][]float64, paths *mc.Paths) {
	b := p.block(paths)
	defer p.blocks.Put(b)
	p.evaluate(out, b, func(int, [][]float64, valuation.Ledger) {})
}

// A setVisitor sees a set's outputs and ledger, which is valid only during the call.
type setVisitor func(set int, rows [][]float64, ledger valuation.Ledger)

// evaluate writes the outputs for a block, and visits each set once it is measured.
func (p *portfolio) evaluate(out [][]float64, b *scenario.Block, visit setVisitor) {
	totals, rest := out[:adjustmentRows], out[adjustmentRows:]
	if len(rest) == 0 { // a comparison wants the totals alone
		rest = b.Arena().TakeMany(p.report.outputs(), b.Len())
	}
	for _, total := range totals {
		clear(total)
	}
	mark := b.Arena().Mark()
	for set, n := range p.sets {
		ledger := n.book.Value(b)
		n.expose(rest, ledger, b, running)
		visit(set, rest, ledger)
		b.Arena().Release(mark)
		for i, total := range totals {
			vec.AddScaled(total, total, rest[i], 1)
		}
		rest = rest[n.rows():]
	}
	for i, d := range p.defects {
		d.evaluate(rest[i*defectBands:], b)
	}
}
