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
	estimates, err := mc.Run(ctx, p.sim, p.sim.grid, p, config)
	if err != nil {
		return nil, err
	}
	return p.report.result(estimates), nil
}

// portfolio is a job as the payoff whose means are its result. The outputs are
// the total adjustments, those of each set, and the bands of the defects.
type portfolio struct {
	job       *Job
	sets      []*netting
	defects   []defect
	report    report
	sim       *simulation
	scenarios sync.Pool
}

func prepare(ctx context.Context, job Job, config mc.Config) (*portfolio, error) {
	dates := schedule{}
	p, err := newPortfolio(ctx, job, dates)
	if err := cmp.Or(err, config.Validate()); err != nil {
		return nil, err
	}
	return p, p.fit(ctx, dates.fix(), config)
}

// newPortfolio books a job's trades, and adds the dates that they need.
func newPortfolio(ctx context.Context, job Job, dates schedule) (*portfolio, error) {
	if err := job.validate(); err != nil {
		return nil, err
	}
	times := job.Dates.Dates
	if times[0] > 0 {
		times = slices.Concat([]float64{0}, times)
	}
	p, m := &portfolio{job: &job, report: report{Many: len(job.Sets) > 0}}, &Market{job: &job, dates: dates, cancelled: ctx.Err}
	for i, set := range job.sets() {
		n, err := newNetting(m, set, times)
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
	if bad := new(TradeError); errors.As(err, &bad) {
		bad.Set = set
	}
	if p.report.Many {
		return fmt.Errorf("xva: Sets[%d]: %w", set, err)
	}
	return err
}

// maxRows limits the result: about four rows for each date of each netting set.
const maxRows = 250_000

// fit discretizes the market, and fits whatever needs paths of its own.
func (p *portfolio) fit(ctx context.Context, dates []float64, config mc.Config) (err error) {
	if own := len(p.sets[0].Times); config.Controls != nil && len(dates) > own {
		return check.Invalid("xva: Controls", fmt.Sprintf("given, with %d simulated dates that are not the job's", len(dates)-own), "used only if every trade date is in Dates, and there is no margin period")
	}
	if p.sim, err = newSimulation(ctx, p.job, dates); err != nil {
		return err
	}
	var sample, hazardSample *Scenario
	for i, n := range p.sets {
		for _, position := range n.positions {
			if err == nil && sample == nil && position.needsFit() {
				sample, err = p.sim.sample(ctx, config, forRegression, p.job.Regression.paths(p.sim, config))
			}
			if err == nil && position.needsFit() {
				err = position.fit(ctx, n.book, sample, p.job.Regression.Basis, config.Workers)
			}
		}
		if n.noteFits(); err == nil && hazardSample == nil && n.hazard != nil {
			hazardSample, err = p.sim.sample(ctx, config, forWrongWay, wrongWayPaths(config, n.rows()))
		}
		if err != nil {
			return p.blame(i, err)
		}
		if n.hazard != nil {
			n.measure(hazardSample.zeros(n.rows()), hazardSample, true)
			hazardSample.scratch.Release(0)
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
			for _, probability := range n.PFE {
				quantiles = append(quantiles, mc.Quantile{Output: first + n.firstRow(k) + rowFitted, Probability: probability})
			}
		}
		first += n.rows()
	}
	return quantiles
}

func (p *portfolio) Evaluate(out [][]float64, paths *mc.Paths) {
	s, ok := p.scenarios.Get().(*Scenario)
	if !ok {
		s = &Scenario{sim: p.sim}
	}
	defer p.scenarios.Put(s)
	s.paths = paths
	s.scratch.Release(0)
	totals, rest := out[:adjustmentRows], out[adjustmentRows:]
	if len(rest) == 0 { // a comparison wants the totals alone
		rest = s.scratch.TakeMany(p.report.outputs(), paths.Len())
	}
	for _, total := range totals {
		clear(total)
	}
	for _, n := range p.sets {
		n.measure(rest, s, false)
		for i, total := range totals {
			vec.AddScaled(total, total, rest[i], 1)
		}
		rest = rest[n.rows():]
	}
	for i, d := range p.defects {
		d.evaluate(rest[i*defectBands:], s)
	}
}
