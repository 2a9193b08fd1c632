package xva

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// MaxInputs limits the pillars, spots, parameters and quotes of a job's risk.
const MaxInputs = 20_000

// eachRiskRun shows the runs that a job's risk takes, one at a time.
func eachRiskRun(ctx context.Context, job Job, config mc.Config, settings RiskSettings,
	run func(mc.Experiment, mc.Config) error) (*riskReport, error) {
	p, in, rows, err := planRisk(ctx, job, config, settings)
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
		own, chosen := config, make([]input, len(planned.Rows))
		for j, row := range planned.Rows {
			chosen[j] = rows[row]
		}
		if config.Progress != nil {
			own.Progress = func(done, total int) { config.Progress(i*total+done, len(r.Runs)*total) }
		}
		var x mc.Experiment
		if i > 0 && chosen[0].method == Bumped {
			x, err = bumpedExperiment(ctx, in, chosen[0], config)
		} else {
			x, err = back.experiment(ctx, chosen, i == 0)
		}
		if err == nil {
			err = run(x, own)
		}
		if err != nil && i > 0 {
			return nil, fmt.Errorf("xva: the sensitivity to %s %q: %w", chosen[0].Kind, chosen[0].Name, err)
		} else if err != nil {
			return nil, err
		}
	}
	return r, nil
}

// planRisk prepares a job, and returns its columns and the inputs to report, each with its method.
func planRisk(ctx context.Context, job Job, config mc.Config, settings RiskSettings) (*portfolio, *inputs, []input, error) {
	if config.Importance != nil || config.Controls != nil || config.Romberg != nil {
		return nil, nil, nil, check.Invalid("xva: Importance, Controls or Romberg", "given", "nil, for the risk of a job")
	}
	if len(settings.Tenors) > 0 {
		if err := check.Increasing("xva: Tenors", settings.Tenors, check.Positive); err != nil {
			return nil, nil, nil, err
		}
	}
	withParts := checked
	withParts.keepsParts = true
	portfolios, err := prepareAll(ctx, config, withParts, job)
	if err != nil {
		return nil, nil, nil, err
	}
	p := portfolios[0]
	in := newInputs(p.job, settings.Tenors)
	err = check.Within("xva: the number of inputs", in.Columns+len(settings.Quotes), 0, MaxInputs)
	if err == nil {
		err = in.chooseMethods(ctx, p)
	}
	isLeftOut := func(x input) bool { return settings.Select != nil && !settings.Select(x.Input) }
	rows := slices.DeleteFunc(slices.Clone(in.columns), isLeftOut)
	for i := 0; i < len(settings.Quotes) && err == nil; i++ {
		bump := settings.Quotes[i]
		x := input{Input: Input{Kind: Quote, Name: bump.Name}}
		if isLeftOut(x) {
			continue
		}
		err = cmp.Or(ctx.Err(), check.Positive("Size", bump.Size))
		if bump.Apply == nil {
			err = check.Missing("Apply")
		}
		if err == nil {
			x, err = in.quote(bump)
		}
		if err != nil {
			err = fmt.Errorf("xva: Quotes[%d], %q: %w", i, bump.Name, err)
		}
		rows = append(rows, x)
	}
	return p, in, rows, err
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
	const budget, most = 1 << 24, 48 // numbers for each side, and inputs
	nodes, tables := 1<<9, 1         // usual for a table in one variable
	for part, stepper := range p.sim.Parts {
		if len(stepper.Initial) > 1 && p.sim.Layout[part].Kind != scenario.ShortRate {
			nodes = 1 << 14
		}
	}
	for _, n := range p.sets {
		tables += n.book.Parts.Tables
	}
	return min(max(budget/nodes/tables, 1), most)
}

// obstacle returns why no adjoint goes through the job's exposure, or "".
func (p *portfolio) obstacle() string {
	for i, set := range p.job.sets() {
		book := p.sets[i].book
		switch {
		case set.WrongWay != nil:
			return "wrong-way risk"
		case set.Collateral.Initial != nil:
			return "initial margin"
		case book.IsOpaque:
			return "a trade that is valued from its flows"
		case book.Terms.Remembers:
			return "a minimum transfer"
		case set.Collateral.Func != nil:
			return "a function for the collateral"
		case slices.ContainsFunc(book.Parts.Linear, func(k *linear.Kept) bool { return k != nil && !k.HasAdjoint() }):
			return "a rate that is fixed and paid inside a margin period"
		case book.Parts.Options != nil && p.sim.Stepper.NotMartingale:
			return "options beside a process that is not a martingale"
		}
	}
	return ""
}

// chooseMethods marks the columns that the adjoint cannot serve. One that nothing reads keeps it, and is zero.
func (in *inputs) chooseMethods(ctx context.Context, p *portfolio) error {
	obstacle := p.obstacle()
	var all, options []booking.Trade
	var changesWeights bool
	for i, set := range p.job.sets() {
		claims := p.sets[i].book.Parts.Options
		if claims != nil {
			options = append(options, booking.Trade{Claims: func() ([]claim.Claim, error) { return claims, nil }})
		}
		if obstacle != "" {
			all = append(all, bookable(set.Trades)...)
		}
		changesWeights = changesWeights || set.WrongWay != nil || set.Collateral.Initial != nil
	}
	if obstacle != "" {
		return in.bumpAllThatIsRead(ctx, p, all, obstacle, changesWeights)
	}
	parts, err := in.survey(ctx, options, func(l *ladder, t float64) {
		var slopes adjoint.Slopes
		l.slopes(&slopes, t, 1)
		for _, slope := range slopes {
			in.mark(Revalued, "options depend on it", slope.Column)
		}
	})
	for _, part := range parts {
		in.markSpot(Revalued, "options depend on it", p.sim.Layout[part])
		in.bumpParameters(p, part, "options depend on it")
	}
	for _, part := range p.partsRead() {
		vol, fx := in.Vols[part], p.world.Currencies[p.sim.Layout[part].Currency].FXPart
		if vol == nil {
			in.bumpParameters(p, part, "the process is not Gaussian")
		}
		if vol == nil && fx != scenario.NoPart && fx != part && p.world.Correlate(part, fx) != 0 {
			in.bumpParameters(p, fx, "it moves the drift of a process that is not Gaussian")
		}
		for i := 0; vol != nil && i < len(vol.Pieces); i++ {
			if vol.Pieces[i].Inverse == 0 {
				in.mark(Bumped, "the volatility is zero", vol.Pieces[i].Column)
			}
		}
	}
	return err
}

func (p *portfolio) partsRead() (parts []int) {
	for _, n := range p.sets {
		parts = append(parts, n.book.Assets...)
	}
	if p.sim.Rates != scenario.NoPart {
		parts = append(parts, p.sim.Rates)
	}
	return slices.Compact(slices.Sorted(slices.Values(parts)))
}

func (in *inputs) bumpAllThatIsRead(ctx context.Context, p *portfolio, trades []booking.Trade, reason string, weightsToo bool) error {
	horizon, isRead := p.sim.Grid.Dates[len(p.sim.Grid.Dates)-1], map[*ladder]bool{in.ladders[0]: true}
	_, err := in.survey(ctx, trades, func(l *ladder, t float64) { horizon, isRead[l] = max(horizon, t), true })
	places := in.job.places()
	for _, l := range in.ladders {
		matters := func(i int) bool {
			at := places[i]
			isAsset := at.kind == ForwardGrowth && slices.Contains(p.partsRead(), at.index)
			return isAsset || at.kind == CollateralRate || weightsToo && !at.isSimulated()
		}
		if !isRead[l] && !slices.ContainsFunc(l.places, matters) {
			continue
		}
		for knot, t := range l.knots {
			startsInTime := knot == 0 || l.knots[knot-1] <= horizon // a knot moves the curve from the one before it on
			if t > 0 && startsInTime {
				in.mark(Bumped, reason, l.first+knot)
			}
		}
		for _, spot := range l.spot {
			in.mark(Bumped, reason, spot.Column)
		}
	}
	for _, part := range p.partsRead() {
		in.markSpot(Bumped, reason, p.sim.Layout[part])
		in.bumpParameters(p, part, reason)
	}
	return err
}

// survey shows each reading of a curve by some trades, and returns the parts that they need.
func (in *inputs) survey(ctx context.Context, trades []booking.Trade, see func(l *ladder, t float64)) ([]int, error) {
	if trades == nil {
		return nil, nil
	}
	watched := in.job.clone()
	places := watched.places()
	for _, l := range in.ladders {
		for _, i := range l.places {
			places[i].set(func(t float64) float64 {
				see(l, t)
				return places[i].curve(t)
			})
		}
	}
	world := watched.world()
	m := scenario.NewMarket(ctx, world, scenario.Schedule{})
	_, err := booking.Survey(m, trades)
	if rates := world.Currencies[scenario.Base].RatesPart; rates != scenario.NoPart {
		m.Use([]int{rates})
	}
	return m.Assets(), err
}

func (in *inputs) mark(method Method, reason string, column int) {
	if x := &in.columns[column]; x.method != Bumped {
		x.method, x.reason = method, reason
	}
}

func (in *inputs) markSpot(method Method, reason string, part scenario.Part) {
	for _, spot := range in.Spots[part.Currency] {
		in.mark(method, reason, spot.Column)
	}
}

// bumpParameters marks those of a part, but for pieces of volatility that start after the last flow.
func (in *inputs) bumpParameters(p *portfolio, part int, reason string) {
	horizon := p.sim.Grid.Dates[len(p.sim.Grid.Dates)-1]
	for _, n := range p.sets {
		horizon = max(horizon, n.LastFlow)
	}
	for i, column := range in.parameters[part] {
		if in.Vols[part] == nil || in.Vols[part].Pieces[i].From < horizon {
			in.mark(Bumped, reason, column)
		}
	}
}
