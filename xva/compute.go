package xva

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Compute simulates a job. Its memory does not grow with the number of paths.
// Every variance reduction of mc.Config applies but Conditioning; importance
// sampling favours the CVA. Controls see the paths at time 0 and the job's dates,
// and are refused if the trades or a margin period add others.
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
	job     *Job
	world   *scenario.World
	sets    []*netting
	defects []defect
	report  report
	sim     *scenario.Simulation
	blocks  sync.Pool
}

func prepare(ctx context.Context, job Job, config mc.Config) (*portfolio, error) {
	portfolios, err := prepareAll(ctx, config, job)
	if err != nil {
		return nil, err
	}
	return portfolios[0], nil
}

// prepareAll makes jobs ready to run. They get the same dates and draw the same numbers.
func prepareAll(ctx context.Context, config mc.Config, jobs ...Job) (portfolios []*portfolio, err error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	schedule := scenario.Schedule{}
	for _, job := range jobs {
		p, err := newPortfolio(ctx, job, schedule, config.Workers)
		if err != nil {
			return nil, cmp.Or(ctx.Err(), err)
		}
		portfolios = append(portfolios, p)
	}
	dates, noise := schedule.Fix(), 0
	for _, p := range portfolios {
		for _, n := range p.sets {
			needed, err := n.book.Plan(ctx, dates)
			if err != nil {
				return nil, err
			}
			noise = max(noise, needed)
		}
	}
	for _, p := range portfolios {
		if err := p.fit(ctx, dates, noise, config); err != nil {
			return nil, cmp.Or(ctx.Err(), err)
		}
	}
	return portfolios, nil
}

// maxRows limits the result: about four rows for each date of each netting set.
const maxRows = 250_000

// newPortfolio books a job's trades, and adds the dates that they need to a schedule.
func newPortfolio(ctx context.Context, job Job, schedule scenario.Schedule, workers int) (*portfolio, error) {
	if err := job.validate(); err != nil {
		return nil, err
	}
	times := job.Dates.Dates
	if times[0] > 0 {
		times = slices.Concat([]float64{0}, times)
	}
	p := &portfolio{job: &job, world: job.world(), report: report{Many: len(job.Sets) > 0}}
	m := scenario.NewMarket(ctx, p.world, schedule)
	for i, set := range job.sets() {
		n, err := newNetting(ctx, m, &job, set, times, workers)
		if err != nil {
			return nil, p.blame(i, err)
		}
		p.sets, p.report.Sets = append(p.sets, n), append(p.report.Sets, n.layout)
		if err := check.Within("xva: the rows of the result", p.report.outputs(), 0, maxRows); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// blame adds the netting set to an error.
func (p *portfolio) blame(set int, err error) error {
	var bad *opaque.Error
	if errors.As(err, &bad) {
		err = &TradeError{Set: set, Index: bad.Index, Err: bad.Err}
	}
	if p.report.Many {
		return fmt.Errorf("xva: Sets[%d]: %w", set, err)
	}
	return err
}

// fit discretizes the market, and fits whatever needs paths of its own.
func (p *portfolio) fit(ctx context.Context, dates []float64, noise int, config mc.Config) (err error) {
	others := len(dates) - len(p.sets[0].Times)
	if config.Controls != nil && others > 0 {
		given := fmt.Sprintf("given, with %d simulated dates that are not the job's", others)
		return check.Invalid("xva: Controls", given, "used only if every trade date is in Dates, and there is no margin period")
	}
	p.sim, err = scenario.NewSimulation(ctx, p.world, dates, noise)
	if err != nil {
		return err
	}
	var hazardSample *scenario.Block
	for i, n := range p.sets {
		err := n.book.Fit(ctx, p.sim, p.job.Regression.settings(config))
		if err == nil && n.hazard != nil && hazardSample == nil {
			hazardSample, err = p.sim.Sample(ctx, config, scenario.ForWrongWay, wrongWayPaths(config, n.rows()))
		}
		if err != nil {
			return p.blame(i, err)
		}
		if n.hazard != nil {
			n.measure(hazardSample.Zeros(n.rows()), hazardSample, calibrating)
			hazardSample.Arena().Release(0)
		}
	}
	p.defects, err = newDefects(ctx, p.sim, config)
	p.report.Defects = len(p.defects)
	return err
}

func (p *portfolio) Outputs([]float64) (int, error) { return p.report.outputs(), nil }

func (p *portfolio) Quantiles() (quantiles []mc.Quantile) {
	first := adjustmentRows
	for _, n := range p.sets {
		for k := range n.Times {
			output := first + n.firstRow(k) + rowFitted
			for _, probability := range n.PFE {
				quantiles = append(quantiles, mc.Quantile{Output: output, Probability: probability})
			}
		}
		first += n.rows()
	}
	return quantiles
}

func (p *portfolio) Evaluate(out [][]float64, paths *mc.Paths) {
	b, ok := p.blocks.Get().(*scenario.Block)
	if !ok {
		b = scenario.NewBlock(p.sim)
	}
	defer p.blocks.Put(b)
	b.Load(paths)
	totals, rest := out[:adjustmentRows], out[adjustmentRows:]
	if len(rest) == 0 { // a comparison wants the totals alone
		rest = b.Arena().TakeMany(p.report.outputs(), paths.Len())
	}
	for _, total := range totals {
		clear(total)
	}
	for _, n := range p.sets {
		n.measure(rest, b, running)
		for i, total := range totals {
			vec.AddScaled(total, total, rest[i], 1)
		}
		rest = rest[n.rows():]
	}
	for i, d := range p.defects {
		d.evaluate(rest[i*defectBands:], b)
	}
}
