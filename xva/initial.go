package xva

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/margin"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// InitialMargin is posted by each side against the change in the netting set's value until a close-out. It is
// segregated: what we receive cuts the exposure, but funds nothing, and what we post cuts the negative exposure, and
// costs MVA.
//
// It is set as each margin period opens. docs/risk.md gives the method.
type InitialMargin struct {
	// Quantile is that of the change in value, given the state, which each side's margin covers. It is from 0.6 to
	// 0.999. The change counts the flows that fall due meanwhile, and is discounted to its start.
	Quantile float64
	// Horizon is the time of that change, in years. Zero means the MarginPeriod, or 14 days if there is none.
	Horizon float64
	// Rule, in place of a Quantile, returns the amounts at time t from the market up to then. Nil, or under 0, means
	// none.
	Rule func(m *Market, t float64) (received, posted Observable)
	// These, if not nil, scale each side's margin on all dates, so that it is this much today. Zero makes the margin
	// one-way.
	ReceivedToday, PostedToday *float64
	// Spread is what funding the posted margin costs a year, beyond what it earns.
	Spread float64
}

func (im *InitialMargin) validate() error {
	if im == nil {
		return nil
	}
	const field = "xva: Collateral.Initial."
	err := cmp.Or(
		check.Within(field+"Horizon, in years,", im.Horizon, 0, 1),
		check.Within(field+"Spread", im.Spread, -1, 1),
	)
	if im.Rule == nil {
		err = cmp.Or(err, check.Within(field+"Quantile", im.Quantile, 0.6, 0.999))
	} else if im.Quantile != 0 {
		err = cmp.Or(err, check.Invalid(field+"Quantile", im.Quantile, "0 beside a Rule, which replaces it"))
	}
	for _, today := range []*float64{im.ReceivedToday, im.PostedToday} {
		if today != nil {
			err = cmp.Or(err, check.NonNegative(field+"ReceivedToday or PostedToday", *today))
		}
	}
	return err
}

// The sides of initial margin, which index its pairs.
const (
	marginReceived = iota
	marginPosted
)

// defaultHorizon is that of an agreement with no margin period: ten business days.
const defaultHorizon = 14 * valuation.Day

// initialMargin is a netting set's, ready to be measured.
type initialMargin struct {
	// amounts sets what is received and posted in a period, before the scales.
	amounts func(dst [2][]float64, period int, l valuation.Ledger, b *scenario.Block)
	scales  [2]float64
	// cost multiplies each date's posted margin in MVA.
	cost []float64
}

// newInitialMargin returns one that is complete after fitInitialMargin.
func (n *netting) newInitialMargin(m *scenario.Market, job *Job, set NettingSet, c *valuation.Calendar) *initialMargin {
	terms := set.Collateral.Initial
	im := &initialMargin{scales: [2]float64{1, 1}}

	// cost = spread·joint survival·the time for which it is funded, all moved back to where the margin period opens
	lag := c.Terms.Lag()
	for k := range n.ends() {
		start, end, alive := n.fundingPeriod(k)
		both := job.jointSurvival(set, max(alive-lag, 0))
		im.cost = append(im.cost, terms.Spread*both*(max(end-lag, 0)-max(start-lag, 0)))
	}
	if terms.Rule == nil {
		return im
	}
	var rules [][2]scenario.Observable
	for _, period := range c.Periods {
		received, posted := terms.Rule((*Market)(m), c.Dates[period.Open].Time)
		rules = append(rules, [2]scenario.Observable{received.inner(), posted.inner()})
	}
	im.amounts = func(dst [2][]float64, period int, _ valuation.Ledger, b *scenario.Block) {
		for side, rule := range rules[period] {
			clear(dst[side])
			if rule != nil {
				rule(dst[side], b)
			}
		}
	}
	return im
}

// fitInitialMargin finds a set's quantiles, and scales them to today's amounts.
func (p *portfolio) fitInitialMargin(ctx context.Context, set int, config mc.Config) error {
	n := p.sets[set]
	terms := p.job.sets()[set].Collateral.Initial
	if terms.Rule == nil {
		if err := p.fitQuantiles(ctx, set, config); err != nil {
			return err
		}
	}

	// Scale each side to its known amount.
	const fewPaths = 16 // today's margin is the same on all
	b, err := p.sim.Sample(ctx, config, scenario.ForChecks, fewPaths)
	if err != nil {
		return err
	}
	today := [2][]float64{b.Scratch(), b.Scratch()}
	n.initial.amounts(today, 0, n.book.Value(b), b)
	for side, known := range []*float64{terms.ReceivedToday, terms.PostedToday} {
		switch {
		case known == nil:
		case *known == 0:
			n.initial.scales[side] = 0
		case today[side][0] > 0:
			n.initial.scales[side] = *known / today[side][0]
		default:
			const allowed = "positive, to be scaled to a known amount"
			return check.Invalid("xva: the model's initial margin today", today[side][0], allowed)
		}
	}
	return nil
}

// fitQuantiles works on a job of its own, whose margin periods are the horizons that start on the set's dates.
func (p *portfolio) fitQuantiles(ctx context.Context, set int, config mc.Config) error {
	n := p.sets[set]
	own := p.job.sets()[set]
	var opens []float64
	for _, period := range n.book.Periods {
		opens = append(opens, n.book.Dates[period.Open].Time)
	}
	starts := slices.Compact(slices.Clone(opens))
	config = mc.Config{Paths: config.Paths, Seed: config.Seed, Workers: config.Workers}
	prepared, err := prepareAll(ctx, config, unchecked, p.job.overHorizons(own, starts))
	if err != nil {
		return err
	}
	horizons := prepared[0]
	if err := p.refuseDeformed(horizons.sim); err != nil {
		return err
	}
	model, err := margin.Fit(ctx, horizons.sets[0].book, horizons.sim, own.Collateral.Initial.Quantile, config)
	if err != nil {
		return err
	}
	n.initial.amounts = func(dst [2][]float64, period int, l valuation.Ledger, b *scenario.Block) {
		start, _ := slices.BinarySearch(starts, opens[period])
		model.Amounts(dst, start, l, l.Periods[period].Open, b)
	}
	const tolerated = 0.08 // of the margin, past which its shape across the states is in doubt
	if model.Correction > tolerated {
		const cause = "the fit of initial margin had to be rescaled by %.0f%%, to be exceeded as often as it should"
		n.warn(Warning{
			Kind: PoorFit, Size: model.Correction,
			Cause:  fmt.Sprintf(cause, 100*model.Correction),
			Remedy: "give it a Rule",
		})
	}
	return nil
}

// overHorizons returns a job of one set's trades, whose margin periods are its horizons from some times.
func (j *Job) overHorizons(set NettingSet, starts []float64) Job {
	job := j.totalsOnly().withSets(nil)
	job.Trades = set.Trades
	job.Counterparty = set.Counterparty
	job.Collateral.MarginPeriod = cmp.Or(set.Collateral.Initial.Horizon, set.Collateral.MarginPeriod, defaultHorizon)
	job.Dates.Dates = starts
	return job
}

// refuseDeformed returns an error if a part of the quantiles' simulation is deformed, there or in the run.
func (p *portfolio) refuseDeformed(sim *scenario.Simulation) error {
	for part, stepper := range sim.Parts {
		if stepper.WholeBatch || len(stepper.Initial) != len(p.sim.Parts[part].Initial) {
			const allowed = "one whose paths are independent, for a quantile of initial margin"
			given := fmt.Sprintf("a %T, which is deformed", sim.Layout[part].Process)
			return check.Invalid("xva: "+sim.Layout[part].Field, given, allowed)
		}
	}
	return nil
}

// hold sets a period's rows of margin received and posted, discounted.
func (im *initialMargin) hold(rows [2][]float64, period int, l valuation.Ledger, b *scenario.Block) {
	im.amounts(rows, period, l, b)
	for side, row := range rows {
		// row = B(0,open)·scale·max(row, 0)
		vec.Ramp(row, row, 1, 0, im.scales[side])
		l.Dates[l.Periods[period].Open].Apply(row, row, b)
	}
}
