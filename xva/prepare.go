package xva

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/timetable"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// effort says how thoroughly jobs are prepared.
type effort struct {
	// checks is the number of jobs, from the first on, whose warnings are looked for.
	checks int
	// isPilot gives every job roughFits, and no checks.
	isPilot bool
	// keepsParts keeps what sensitivities need of each book.
	keepsParts bool
	// The dates that the library chooses keep to a budget, and end by a limit.
	budget timetable.Budget
	limit  float64
}

// rigor is how thoroughly one job is prepared.
type rigor int

const (
	roughFits   rigor = iota // for a pilot run: coarse lattices and one small fit
	fullFits                 // for a result whose warnings are not wanted
	checkedFits              // the same, with the checks that give warnings
)

// rigorOf returns that of one of the jobs, by its index.
func (e effort) rigorOf(job int) rigor {
	switch {
	case e.isPilot:
		return roughFits
	case job < e.checks:
		return checkedFits
	}
	return fullFits
}

var (
	checked   = effort{checks: 1, budget: timetable.Usual, limit: math.Inf(1)}
	unchecked = effort{budget: timetable.Usual, limit: math.Inf(1)}
)

func prepare(ctx context.Context, job Job, config mc.Config) (*portfolio, error) {
	portfolios, err := prepareAll(ctx, config, checked, job)
	if err != nil {
		return nil, err
	}
	return portfolios[0], nil
}

// prepareAll makes jobs ready to run. They are simulated on the same dates, and draw the same numbers.
func prepareAll(ctx context.Context, config mc.Config, e effort, jobs ...Job) (portfolios []*portfolio, err error) {
	defer func() {
		if err != nil {
			err = cmp.Or(ctx.Err(), err) // cancellation is no trade's fault
		}
	}()
	for i, job := range jobs {
		if err := cmp.Or(job.validate(), config.Validate()); err != nil {
			return nil, err
		}
		p := &portfolio{job: &job, world: job.world(), rigor: e.rigorOf(i), keepsParts: e.keepsParts, fits: 1}
		portfolios = append(portfolios, p)
	}
	dates, err := bookAll(ctx, portfolios, e, config)
	if err != nil {
		return nil, err
	}
	noise, err := plan(ctx, portfolios, dates)
	if err != nil {
		return nil, err
	}
	if err := discretize(ctx, portfolios, dates, noise, config); err != nil {
		return nil, err
	}
	for _, p := range portfolios {
		if err := p.fitAndCheck(ctx, config); err != nil {
			return nil, err
		}
	}
	return portfolios, nil
}

// bookAll books the trades of every job, and returns the dates that they need between them.
func bookAll(ctx context.Context, portfolios []*portfolio, e effort, config mc.Config) ([]float64, error) {
	chosen, err := chooseDates(ctx, portfolios, e)
	if err != nil {
		return nil, err
	}
	schedule := scenario.Schedule{}
	for _, p := range portfolios {
		table := chosen
		if p.job.hasDates() {
			table = timetable.Given(p.job.Dates.Dates)
		} else {
			chosen.Errors = chosen.Errors[len(p.job.sets()):] // leaves those of the later jobs' sets
		}
		if err := p.book(ctx, table, schedule, config.Workers); err != nil {
			return nil, err
		}
	}
	for _, p := range portfolios {
		if p.rigor == checkedFits && p.job.hasDates() {
			p.checkDates(ctx, config)
		}
	}
	return schedule.Fix(), nil
}

// fitAndCheck completes a portfolio that has its simulation.
func (p *portfolio) fitAndCheck(ctx context.Context, config mc.Config) error {
	if err := p.fit(ctx, config); err != nil {
		return err
	}
	if p.rigor == checkedFits {
		if err := p.check(ctx, config); err != nil {
			return err
		}
	}
	for i, n := range p.sets {
		p.report.Sets[i] = n.layout // with its warnings
	}
	return nil
}

// chooseDates returns one timetable for all the jobs that leave their dates to the library.
func chooseDates(ctx context.Context, portfolios []*portfolio, e effort) (timetable.Timetable, error) {
	var sets []timetable.Set
	for _, p := range portfolios {
		if p.job.hasDates() {
			continue
		}
		draft := scenario.NewMarket(ctx, p.world, scenario.Schedule{})
		for i, set := range p.job.sets() {
			_, err := set.Counterparty.Losses([]float64{0}) // only to validate the name
			if err := cmp.Or(err, set.Collateral.validate()); err != nil {
				return timetable.Timetable{}, p.blame(i, err)
			}
			events, err := booking.Survey(draft, bookable(set.Trades))
			if err != nil {
				return timetable.Timetable{}, p.blame(i, err)
			}
			terms := set.Collateral.terms(p.job, valuation.Unreachable(events))
			p.terms = append(p.terms, terms)
			sets = append(sets, timetable.Set{Events: events, Terms: terms, Survival: p.job.survival(set)})
		}
	}
	// Many sets get fewer dates, so that the result keeps to maxRows.
	const mostDates, rowsOnDate = 2500, 5
	affordable := maxRows / rowsOnDate / max(len(sets), 1)
	return timetable.Choose(sets, e.limit, e.budget, min(mostDates, affordable)), nil
}

// survival returns the mean of both sides' survival curves, since either default needs dates.
func (j *Job) survival(set NettingSet) func(t float64) float64 {
	if j.Own.Curve == nil {
		return set.Counterparty.Curve.Survival
	}
	return func(t float64) float64 { return (set.Counterparty.Curve.Survival(t) + j.Own.Curve.Survival(t)) / 2 }
}

// maxRows limits the result: about four rows for each date of each netting set.
const maxRows = 250_000

// book books the job's trades, and adds the dates that they need to a schedule.
func (p *portfolio) book(ctx context.Context, table timetable.Timetable, schedule scenario.Schedule,
	workers int) error {
	p.report.Many = len(p.job.Sets) > 0
	p.report.Adjustments = adjustmentRows
	p.schedule = schedule
	m := scenario.NewMarket(ctx, p.world, schedule)
	settings := booking.Settings{
		AlwaysRegress: p.job.Regression.Always,
		ByTrade:       p.job.Allocate,
		Rough:         p.rigor == roughFits,
		KeepsParts:    p.keepsParts,
		Workers:       workers,
	}
	rows := adjustmentRows
	for i, set := range p.job.sets() {
		if p.job.hasDates() { // otherwise chooseDates has set the terms
			p.terms = append(p.terms, set.Collateral.terms(p.job, math.Inf(1)))
		}
		n, err := newNetting(ctx, m, p.job, set, table, p.terms[i], settings)
		if err != nil {
			return p.blame(i, err)
		}
		if table.Errors != nil {
			n.checkChosenDates(table.Errors[i])
		}
		p.sets = append(p.sets, n)
		p.report.Sets = append(p.report.Sets, n.layout)
		// The limit does not count the rows of the PFE that is not discounted.
		rows += n.rows() - n.undiscountedRows()*len(n.Times)
		if err := check.Within("xva: the rows of the result", rows, 0, maxRows); err != nil {
			return err
		}
	}
	return nil
}

// blame adds the netting set to an error.
func (p *portfolio) blame(set int, err error) error {
	var bad *opaque.Error
	if errors.As(err, &bad) {
		err = &TradeError{Set: set, Index: bad.Index, Err: bad.Err}
	}
	if len(p.job.Sets) > 0 {
		return fmt.Errorf("xva: Sets[%d]: %w", set, err)
	}
	return err
}

// plan completes every book for the simulation's dates. It returns the number of independent normals
// that any needs on each.
func plan(ctx context.Context, portfolios []*portfolio, dates []float64) (noise int, err error) {
	for _, p := range portfolios {
		for _, n := range p.sets {
			needed, err := n.book.Plan(ctx, dates)
			if err != nil {
				return 0, err
			}
			noise = max(noise, needed)
		}
	}
	return noise, nil
}

// discretize gives each job its simulation. Default steps depend on the parameters, so jobs that differ get the
// shorter ones, to draw the same numbers.
func discretize(ctx context.Context, portfolios []*portfolio, dates []float64, noise int,
	config mc.Config) (err error) {
	worlds := make([]scenario.World, len(portfolios))
	for i, p := range portfolios {
		if err := p.validateControls(dates, config); err != nil {
			return err
		}
		worlds[i] = *p.undeform(config)
		p.sim, err = scenario.NewSimulation(ctx, &worlds[i], dates, noise)
		if err != nil {
			return err
		}
	}
	first, last := portfolios[0].sim, portfolios[len(portfolios)-1].sim
	hasOwnStep := first.Grid.MaxStep != 0 || last.Grid.MaxStep != 0
	if hasOwnStep || slices.Equal(first.Stepper.Steps, last.Stepper.Steps) {
		return nil
	}

	// Discretize again, with the longest step and the breaks of the finer job. Refine will divide that step.
	finer := first.Stepper
	if len(last.Stepper.Steps) > len(finer.Steps) {
		finer = last.Stepper
	}
	byLength := func(a, b mc.Step) int { return cmp.Compare(a.Length(), b.Length()) }
	longest := slices.MaxFunc(finer.Steps, byLength).Length()
	for i, p := range portfolios {
		grid := &worlds[i].Grid
		*grid = grid.WithMaxStep(longest * float64(max(grid.Refine, 1))).WithBreaks(finer.Breaks...)
		p.sim, err = scenario.NewSimulation(ctx, &worlds[i], dates, noise)
		if err != nil {
			return err
		}
	}
	return nil
}

// validateControls refuses control variates if they would see dates that are not the job's.
func (p *portfolio) validateControls(dates []float64, config mc.Config) error {
	areOwnDates := p.job.hasDates() && len(dates) <= len(p.sets[0].Times)
	if config.Controls == nil || areOwnDates {
		return nil
	}
	const allowed = "used only if every trade date is in Dates, and there is no margin period"
	given := fmt.Sprintf("given, with %d simulated dates that are not the job's", len(dates)-1-len(p.job.Dates.Dates))
	return check.Invalid("xva: Controls", given, allowed)
}

// fit fits whatever needs paths of its own.
func (p *portfolio) fit(ctx context.Context, config mc.Config) (err error) {
	for i, n := range p.sets {
		if err := n.book.Fit(ctx, p.sim, p.job.Regression.settings(config, p, n.book)); err != nil {
			return p.blame(i, err)
		}
		if n.initial != nil {
			if err := p.fitInitialMargin(ctx, i, config); err != nil {
				return p.blame(i, err)
			}
		}
		if p.rigor != roughFits && (n.book.HasNoise() || n.hazard != nil) {
			p.fits = independentFits
		}
	}
	if err := p.fitHazards(ctx, config); err != nil {
		return err
	}
	if p.rigor == roughFits {
		return nil
	}
	p.defects, err = newDefects(ctx, p.sim, config)
	p.report.Defects = len(p.defects)
	return err
}
