package xva

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// backward is a portfolio with what its adjoint needs.
type backward struct {
	*portfolio
	in      *inputs
	figures []int // the adjustments that can be other than zero
	line    adjoint.Timeline
	bySet   []setBackward
}

// setBackward is that of one netting set. Where the job has an obstacle, it has only the weights.
type setBackward struct {
	claims    []*linear.Gradient // by currency
	deflators *adjoint.Deflators
	// weights holds the gradients of each date's weight, by figure, and growth those of the log of its collateral's
	// growth.
	weights [][]adjoint.Slopes
	growth  []adjoint.Slopes
}

func newBackward(ctx context.Context, p *portfolio, in *inputs) (*backward, error) {
	back := &backward{
		portfolio: p,
		in:        in,
		figures:   p.job.figures(),
		line:      p.timeline(in),
		bySet:     make([]setBackward, len(p.sets)),
	}
	hasAdjoint := p.obstacle() == ""
	for set := range p.sets {
		if err := back.differentiateWeights(ctx, set); err != nil {
			return nil, err
		}
		if !hasAdjoint {
			continue
		}
		if err := back.differentiateValues(ctx, set); err != nil {
			return nil, err
		}
	}
	return back, nil
}

// differentiateValues prepares the gradients of a set's discount factors and linear claims.
func (back *backward) differentiateValues(ctx context.Context, set int) (err error) {
	book, s := back.sets[set].book, &back.bySet[set]
	s.deflators = adjoint.NewDeflators(back.world, back.sim, &back.in.Inputs, back.line, book.Dates)
	s.claims = make([]*linear.Gradient, len(book.Parts.Linear))
	for currency, kept := range book.Parts.Linear {
		if kept == nil {
			continue
		}
		s.claims[currency], err = kept.NewGradient(ctx, back.sim, &back.in.Inputs, back.line, currency)
		if err != nil {
			return err
		}
	}
	return nil
}

// figures returns the adjustments that can be other than zero, of those that have an adjoint. The value is first.
func (j *Job) figures() []int {
	figures := []int{outValue, outCVA}
	addIf := func(isNeeded bool, figure int) {
		if isNeeded {
			figures = append(figures, figure)
		}
	}
	addIf(j.Own.Curve != nil, outDVA)
	addIf(j.Funding.Borrow != 0 || j.FundingCurves.Borrow != nil, outFCA)
	addIf(j.Funding.Lend != 0 || j.FundingCurves.Lend != nil, outFBA)
	addIf(slices.ContainsFunc(j.sets(), func(s NettingSet) bool { return s.Collateral.Rate != nil }), outColVA)
	return figures
}

// timeline returns the simulation's dates, and the ends of the steps after which a volatility jumps.
func (p *portfolio) timeline(in *inputs) adjoint.Timeline {
	line := adjoint.Timeline{Times: []float64{0}, Dates: []int{0}}
	steps := p.sim.Stepper.Steps
	middle := func(k int) float64 { return (steps[k].From + steps[k].To) / 2 }
	var date int
	for k, step := range steps {
		jumps := func(v *adjoint.Vol) bool { return v != nil && v.At(middle(k)) != v.At(middle(k+1)) }
		if step.Observed {
			date++
			line.Times = append(line.Times, step.To)
			line.Dates = append(line.Dates, date)
		} else if slices.ContainsFunc(in.Vols, jumps) {
			line.Times = append(line.Times, step.To)
			line.Dates = append(line.Dates, -1) // no date of the simulation
		}
	}
	return line
}

// weight returns what multiplies each date's exposure or collateral in an adjustment. It is nil for the value.
func (n *netting) weight(figure int) []float64 {
	switch {
	case figure == outColVA:
		return n.interest
	case figure < outValue:
		return n.weights[figure]
	}
	return nil
}

// differentiateWeights finds the gradients of a set's weights by differences, since they do not depend on the paths.
func (back *backward) differentiateWeights(ctx context.Context, set int) error {
	n, s := back.sets[set], &back.bySet[set]
	s.growth = make([]adjoint.Slopes, len(n.Times))
	for range back.figures {
		s.weights = append(s.weights, make([]adjoint.Slopes, len(n.Times)))
	}

	// The weights read the credit curves, those of funding and collateral, and the reference of their spreads.
	funding := back.job.FundingCurves
	fundsOverDiscount := funding.Reference == nil && cmp.Or(funding.Borrow, funding.Lend) != nil
	readsDiscount := fundsOverDiscount || back.job.sets()[set].Collateral.Rate != nil
	places := back.job.places()
	isRead := func(i int) bool {
		p := places[i]
		isOwn := p.index == set && (p.kind == CounterpartyHazard || p.kind == CollateralRate)
		return isOwn || p.kind == OwnHazard || p.kind == FundingRate || i == discountPlace && readsDiscount
	}
	for _, l := range back.in.ladders {
		if !slices.ContainsFunc(l.places, isRead) {
			continue
		}
		for knot := 1; knot < len(l.knots); knot++ {
			if err := back.addWeightSlopes(ctx, set, l.first+knot); err != nil {
				return err
			}
		}
	}
	return nil
}

// addWeightSlopes adds one column's difference quotients to the gradients of a set's weights and growths.
func (back *backward) addWeightSlopes(ctx context.Context, set, column int) error {
	const shrink = 10 // the weights have no noise, so their bump can be smaller than a simulation's
	n, s := back.sets[set], &back.bySet[set]
	x := back.in.columns[column]
	x.high, x.low = x.high/shrink, x.low/shrink
	high, low, err := back.in.sides(x)
	up, upErr := n.reweighed(&high, set)
	down, downErr := n.reweighed(&low, set)
	if upErr == nil && downErr != nil { // a hazard of zero cannot fall, so the difference is one-sided
		down, downErr = n, nil
		x.low = 0
	}
	if err := cmp.Or(err, upErr, downErr, ctx.Err()); err != nil {
		return err
	}
	width := x.high - x.low
	for f, figure := range back.figures {
		for k, weight := range up.weight(figure) {
			s.weights[f][k].Add(column, beyondRounding(weight, down.weight(figure)[k])/width)
		}
	}
	for k, growth := range up.agreement.Growth {
		s.growth[k].Add(column, math.Log(growth/down.agreement.Growth[k])/width)
	}
	return nil
}

// beyondRounding returns a − b, or 0 if that is only rounding.
func beyondRounding(a, b float64) float64 {
	const rounding = 1e-18 // of a weight, which is far under 1
	if math.Abs(a-b) < rounding {
		return 0
	}
	return a - b
}

// reweighed returns the weights and the collateral's growth that the set has in another job.
func (n *netting) reweighed(job *Job, set int) (*netting, error) {
	other := &netting{layout: n.layout}
	own := job.sets()[set]
	_, err := other.weigh(job, own)
	if err == nil && own.Collateral.Rate != nil {
		m := scenario.NewMarket(context.Background(), job.world(), scenario.Schedule{})
		other.agreement.Growth, err = collateralGrowth(own.Collateral.Rate, n.book.In(m))
	}
	return other, err
}

// exposureRow returns the row of each date that an adjustment sums.
func exposureRow(figure int) int {
	switch figure {
	case outDVA, outFBA:
		return rowNegative
	case outColVA:
		return rowCollateral
	}
	return rowPositive
}

// addSet adds to the gradients, by figure, those of a set that has been measured.
func (back *backward) addSet(gradients [][]float64, set int, out [][]float64, ledger valuation.Ledger,
	paths scenario.Paths, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	n, s := back.sets[set], &back.bySet[set]

	// Through the weights: gradient += ∂weight·Σ exposure, on each date.
	for f, figure := range back.figures {
		for k, slopes := range s.weights[f] {
			if slopes != nil {
				slopes.AddTo(gradients[f], vec.Sum(out[n.firstRow(k)+exposureRow(figure)]))
			}
		}
	}
	if s.claims == nil {
		return
	}

	// Through the values: from the exposures back to the ledger, and from there to the discount factors and claims.
	figures := make([]adjoint.Figure, len(gradients))
	for f := range figures {
		figures[f] = adjoint.Figure{
			Value:    make([][]float64, len(ledger.Dates)),
			Deflator: make([][]float64, len(ledger.Dates)),
			Unpaid:   make([][]float64, len(ledger.Unpaid)),
			Gradient: gradients[f],
		}
	}
	figures[0].Value[0] = b.Filled(1) // the first figure is today's value
	back.seed(figures, set, out, ledger, b)
	if n.holdsCollateral() {
		s.deflators.AddTo(figures, paths, b)
	}
	for currency, claims := range s.claims {
		if claims != nil {
			b.SetCurrency(currency)
			claims.AddTo(figures, paths, b)
		}
	}
	b.SetCurrency(scenario.Base)
}

func (n *netting) holdsCollateral() bool {
	return n.agreement.HasMargin || n.agreement.IndependentAmount != 0
}

// seed sets the figures' derivatives in a ledger. Only collateral gives any in the discount factors. With Z a
// discounted value, B a discount factor and C the collateral,
//
//	exposure = Z(close) + unpaid − growth·held      held = B(call)·C(Z(call)/B(call))
func (back *backward) seed(figures []adjoint.Figure, set int, out [][]float64, l valuation.Ledger, b *scenario.Block) {
	n, s := back.sets[set], &back.bySet[set]
	// add does row += x·y. A nil row is zero.
	add := func(row *[]float64, x, y []float64) {
		if *row == nil {
			*row = b.Filled(0)
		}
		vec.MulAdd(*row, x, y, *row)
	}
	isHeld := n.holdsCollateral()
	zeros, ones := b.Filled(0), b.Filled(1)
	inExposure, inHeld := b.Scratch(), b.Scratch()          // ∂figure/∂exposure and ∂figure/∂held
	heldInValue, heldInDeflator := b.Scratch(), b.Scratch() // ∂held/∂Z and ∂held/∂log B
	for k, period := range l.Periods {
		rows := out[n.firstRow(k):]
		growth := 1.0
		if n.agreement.Growth != nil {
			growth = n.agreement.Growth[k]
		}
		if isHeld {
			// ∂held/∂Z = C′, and ∂held/∂log B = held − C′·Z
			n.agreement.Slope(heldInValue, l.Value[period.Call], period.Call == 0)
			l.Dates[period.Call].Apply(heldInDeflator, l.Value[period.Call], b)
			vec.Mul(heldInDeflator, heldInDeflator, heldInValue)
			vec.AddScaled(heldInDeflator, rows[rowCollateral], heldInDeflator, -1)
		}
		for f, figure := range back.figures {
			if figure == outValue || n.weight(figure)[k] == 0 {
				continue
			}
			own := &figures[f]
			weight := n.weight(figure)[k]
			if exposureRow(figure) == rowNegative {
				weight = -weight
			}
			if figure == outColVA { // it weighs the collateral itself
				vec.Fill(inHeld, weight)
			} else {
				// ∂figure/∂exposure = weight where the figure's side is exposed, and 0 elsewhere
				vec.Fill(inExposure, weight)
				vec.Select(inExposure, rows[exposureRow(figure)], inExposure, zeros)
				add(&own.Value[period.Close], inExposure, ones)
				if l.KeepsUnpaid() {
					add(&own.Unpaid[k], inExposure, ones)
				}
				// ∂figure/∂held = −growth·∂figure/∂exposure, and ∂figure/∂log growth = held·∂figure/∂held
				vec.Affine(inHeld, inExposure, -growth, 0)
				if s.growth[k] != nil {
					s.growth[k].AddTo(own.Gradient, vec.Dot(inHeld, rows[rowCollateral]))
				}
			}
			if isHeld {
				add(&own.Value[period.Call], inHeld, heldInValue)
				add(&own.Deflator[period.Call], inHeld, heldInDeflator)
			}
		}
	}
}
