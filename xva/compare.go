package xva

import (
	"context"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Compare returns the adjustments of a less those of b, on common random numbers.
// Jobs with the same market see the same paths, and those with no Dates get the same
// ones. The Flags are those of both jobs.
func Compare(ctx context.Context, a, b Job, config mc.Config) (Adjustments, error) {
	both := checked
	both.checks = 2
	return compare(ctx, a, b, config, both)
}

func compare(ctx context.Context, a, b Job, config mc.Config, e effort) (Adjustments, error) {
	portfolios, err := prepareAll(ctx, config, e, a.totalsOnly(), b.totalsOnly())
	if err != nil {
		return Adjustments{}, err
	}
	var experiments [2]mc.Experiment
	for i, p := range portfolios {
		experiments[i] = mc.Experiment{Process: p.sim, Grid: p.sim.Grid, Payoff: totals{p}}
	}
	estimates, err := mc.Compare(ctx, experiments[0], experiments[1], config)
	if err != nil {
		return Adjustments{}, err
	}
	change := newAdjustments(estimates)
	for _, n := range slices.Concat(portfolios[0].sets, portfolios[1].sets) {
		change.Flags |= kindsOf(n.Warnings)
	}
	return change, nil
}

// totals is a portfolio's total adjustments alone.
type totals struct{ *portfolio }

func (totals) Outputs([]float64) (int, error) { return adjustmentRows, nil }

// Incremental returns the change that new trades make to a job of one netting set,
// on the same paths.
func Incremental(ctx context.Context, job Job, config mc.Config, trades ...Trade) (Adjustments, error) {
	if len(job.Sets) > 0 {
		return Adjustments{}, check.Invalid("xva: Sets", "given", "empty; use Compare for a job of several sets")
	}
	larger := job
	larger.Trades = slices.Concat(job.Trades, trades)
	return compare(ctx, larger, job, config, checked)
}
