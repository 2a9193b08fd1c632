package xva

import (
	"context"
	"slices"

	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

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
	if obstacle != "" {
		return in.bumpAllThatIsRead(ctx, p, obstacle)
	}
	if err := in.markForOptions(ctx, p); err != nil {
		return err
	}
	in.bumpModelsWithoutAdjoint(p)
	return nil
}

// markForOptions has the curves and spots that options read revalued, and the parameters of their processes bumped.
func (in *inputs) markForOptions(ctx context.Context, p *portfolio) error {
	const reason = "options depend on it"
	var options []booking.Trade
	for _, n := range p.sets {
		claims := n.book.Parts.Options
		if claims != nil {
			options = append(options, booking.Trade{Claims: func() ([]claim.Claim, error) { return claims, nil }})
		}
	}
	parts, err := in.survey(ctx, options, func(l *ladder, t float64) {
		var slopes adjoint.Slopes
		l.slopes(&slopes, t, 1)
		for _, slope := range slopes {
			in.mark(Revalued, reason, slope.Column)
		}
	})
	for _, part := range parts {
		in.markSpot(Revalued, reason, p.sim.Layout[part])
		in.bumpParameters(p, part, reason)
	}
	return err
}

// bumpModelsWithoutAdjoint marks parameters. The adjoint serves only a Gaussian volatility that is not zero.
func (in *inputs) bumpModelsWithoutAdjoint(p *portfolio) {
	for _, part := range p.partsRead() {
		vol := in.Vols[part]
		if vol == nil {
			in.bumpParameters(p, part, "the process is not Gaussian")
			fx := p.world.Currencies[p.sim.Layout[part].Currency].FXPart
			if fx != scenario.NoPart && fx != part && p.world.Correlate(part, fx) != 0 {
				in.bumpParameters(p, fx, "it moves the drift of a process that is not Gaussian")
			}
			continue
		}
		for _, piece := range vol.Pieces {
			if piece.Inverse == 0 {
				in.mark(Bumped, "the volatility is zero", piece.Column)
			}
		}
	}
}

// bumpAllThatIsRead marks every column that the exposure depends on, in a job that has an obstacle.
func (in *inputs) bumpAllThatIsRead(ctx context.Context, p *portfolio, reason string) error {
	var trades []booking.Trade
	var bumpsWeights bool // whether the curves of credit and funding act through more than the plain weights
	for _, set := range p.job.sets() {
		trades = append(trades, bookable(set.Trades)...)
		bumpsWeights = bumpsWeights || set.WrongWay != nil || set.Collateral.Initial != nil
	}

	// Find which curves the trades read, and up to what time. The job's Discount is always read.
	horizon := p.lastDate()
	isRead := map[*ladder]bool{in.ladders[discountPlace]: true}
	_, err := in.survey(ctx, trades, func(l *ladder, t float64) {
		horizon = max(horizon, t)
		isRead[l] = true
	})

	places, parts := in.job.places(), p.partsRead()
	matters := func(i int) bool {
		at := places[i]
		isAsset := at.kind == ForwardGrowth && slices.Contains(parts, at.index)
		return isAsset || at.kind == CollateralRate || bumpsWeights && !at.isSimulated()
	}
	for _, l := range in.ladders {
		if isRead[l] || slices.ContainsFunc(l.places, matters) {
			in.bumpLadder(l, horizon, reason)
		}
	}
	for _, part := range parts {
		in.markSpot(Bumped, reason, p.sim.Layout[part])
		in.bumpParameters(p, part, reason)
	}
	return err
}

// bumpLadder marks the columns that move a curve before a horizon.
func (in *inputs) bumpLadder(l *ladder, horizon float64, reason string) {
	for knot, t := range l.knots {
		// A knot moves the curve from the one before it on.
		startsInTime := knot == 0 || l.knots[knot-1] <= horizon
		if t > 0 && startsInTime {
			in.mark(Bumped, reason, l.first+knot)
		}
	}
	for _, spot := range l.spot {
		in.mark(Bumped, reason, spot.Column)
	}
}

// survey shows each reading of a curve by some trades, and returns the parts that they need.
func (in *inputs) survey(ctx context.Context, trades []booking.Trade, see func(l *ladder, t float64)) ([]int, error) {
	if trades == nil {
		return nil, nil
	}
	// Survey the trades on a copy of the job, whose curves report each reading.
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
	rates := world.Currencies[scenario.Base].RatesPart
	if rates != scenario.NoPart {
		m.Use([]int{rates})
	}
	return m.Assets(), err
}

// mark sets the method of a column, unless that is bumped already.
func (in *inputs) mark(method Method, reason string, column int) {
	x := &in.columns[column]
	if x.method != Bumped {
		x.method, x.reason = method, reason
	}
}

// markSpot marks the exchange rate of a part's currency, if that is foreign.
func (in *inputs) markSpot(method Method, reason string, part scenario.Part) {
	for _, spot := range in.Spots[part.Currency] {
		in.mark(method, reason, spot.Column)
	}
}

// bumpParameters marks those of a part, but for pieces of volatility that start after the last flow.
func (in *inputs) bumpParameters(p *portfolio, part int, reason string) {
	horizon := p.lastDate()
	for _, n := range p.sets {
		horizon = max(horizon, n.LastFlow)
	}
	for i, column := range in.parameters[part] {
		if in.Vols[part] == nil || in.Vols[part].Pieces[i].From < horizon {
			in.mark(Bumped, reason, column)
		}
	}
}

// partsRead returns the parts that any set reads, in order.
func (p *portfolio) partsRead() (parts []int) {
	for _, n := range p.sets {
		parts = append(parts, p.partsOf(n)...)
	}
	return slices.Compact(slices.Sorted(slices.Values(parts)))
}
