package xva

import (
	"context"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// MaxInputs limits the pillars, spots, parameters and quotes of a job's risk.
const MaxInputs = 20_000

// eachRiskRun calls a function for each run that a job's risk takes, one at a time.
func eachRiskRun(ctx context.Context, job Job, config mc.Config, settings RiskSettings,
	run func(mc.Experiment, mc.Config) error) (*riskReport, error) {
	p, in, err := prepareRisk(ctx, job, config, settings)
	if err != nil {
		return nil, err
	}
	rows, err := in.selectRows(ctx, settings)
	if err != nil {
		return nil, err
	}
	back, err := newBackward(ctx, p, in)
	if err != nil {
		return nil, err
	}
	r := &riskReport{Report: p.report, Fixed: in.fixed, Runs: groupRuns(rows, back.figures, p.revaluedAtOnce())}
	for _, x := range rows {
		r.Rows = append(r.Rows, Sensitivity{Input: x.Input, Method: x.method, Reason: x.reason})
	}
	for i, planned := range r.Runs {
		chosen := make([]input, len(planned.Rows))
		for j, row := range planned.Rows {
			chosen[j] = rows[row]
		}
		// Each run is an equal share of the progress.
		runConfig := config
		if config.Progress != nil {
			runConfig.Progress = func(done, total int) { config.Progress(i*total+done, len(r.Runs)*total) }
		}
		if err := back.runRows(ctx, chosen, runConfig, run); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// runRows makes the run of some inputs that share a method. Only the adjoint's may have none, since it also gives the
// job's own result.
func (back *backward) runRows(ctx context.Context, rows []input, config mc.Config,
	run func(mc.Experiment, mc.Config) error) (err error) {
	method := Adjoint
	if len(rows) > 0 {
		method = rows[0].method
	}
	var x mc.Experiment
	if method == Bumped {
		x, err = bumpedExperiment(ctx, back.in, rows[0], config)
	} else {
		x, err = back.experiment(ctx, rows, method)
	}
	if err == nil {
		err = run(x, config)
	}
	if err != nil && method != Adjoint {
		return fmt.Errorf("xva: the sensitivity to %s %q: %w", rows[0].Kind, rows[0].Name, err)
	}
	return err
}

// prepareRisk prepares a job, and returns it with its columns, each of which has its method.
func prepareRisk(ctx context.Context, job Job, config mc.Config, settings RiskSettings) (*portfolio, *inputs, error) {
	if config.Importance != nil || config.Controls != nil || config.Romberg != nil {
		return nil, nil, check.Invalid("xva: Importance, Controls or Romberg", "given", "nil, for the risk of a job")
	}
	if len(settings.Tenors) > 0 {
		if err := check.Increasing("xva: Tenors", settings.Tenors, check.Positive); err != nil {
			return nil, nil, err
		}
	}
	withParts := checked
	withParts.keepsParts = true
	portfolios, err := prepareAll(ctx, config, withParts, job)
	if err != nil {
		return nil, nil, err
	}
	p := portfolios[0]
	in := newInputs(p.job, settings.Tenors)
	if err := check.Within("xva: the number of inputs", in.Columns+len(settings.Quotes), 0, MaxInputs); err != nil {
		return nil, nil, err
	}
	return p, in, in.chooseMethods(ctx, p)
}

// selectRows returns the inputs to report: the columns and then the quotes that the settings keep.
func (in *inputs) selectRows(ctx context.Context, settings RiskSettings) ([]input, error) {
	isLeftOut := func(x Input) bool { return settings.Select != nil && !settings.Select(x) }
	rows := slices.DeleteFunc(slices.Clone(in.columns), func(x input) bool { return isLeftOut(x.Input) })
	for i, bump := range settings.Quotes {
		if isLeftOut(Input{Kind: MarketQuote, Name: bump.Name}) {
			continue
		}
		x, err := in.quote(ctx, bump)
		if err != nil {
			return nil, fmt.Errorf("xva: Quotes[%d], %q: %w", i, bump.Name, err)
		}
		rows = append(rows, x)
	}
	return rows, nil
}

// groupRuns puts all adjoint inputs in the first run, revalued ones in groups, and each bumped one in its own.
func groupRuns(rows []input, figures []int, revaluedAtOnce int) []riskRun {
	byMethod := map[Method][]int{}
	for i, x := range rows {
		byMethod[x.method] = append(byMethod[x.method], i)
	}
	runs := []riskRun{{byMethod[Adjoint], figures}}
	for group := range slices.Chunk(byMethod[Revalued], revaluedAtOnce) {
		runs = append(runs, riskRun{group, figures})
	}
	all := make([]int, adjustmentRows)
	for figure := range all {
		all[figure] = figure
	}
	for _, row := range byMethod[Bumped] {
		runs = append(runs, riskRun{[]int{row}, all})
	}
	return runs
}

// revaluedAtOnce returns the number of inputs whose options' tables fit in memory together.
func (p *portfolio) revaluedAtOnce() int {
	const (
		budget = 1 << 24 // numbers for each side of the bumps: 128 MiB
		most   = 48      // inputs
		// The usual sizes of a table in one variable, and in two.
		nodesInOne, nodesInTwo = 1 << 9, 1 << 14
	)
	nodes := nodesInOne
	for part, stepper := range p.sim.Parts {
		if len(stepper.Initial) > 1 && p.sim.Layout[part].Kind != scenario.ShortRate {
			nodes = nodesInTwo
		}
	}
	tables := 1
	for _, n := range p.sets {
		tables += n.book.Parts.Tables
	}
	return min(max(budget/nodes/tables, 1), most)
}
