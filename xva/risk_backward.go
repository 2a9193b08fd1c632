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
	backs   []setBackward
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
	back := &backward{portfolio: p, in: in, figures: p.job.figures(), line: p.timeline(in), backs: make([]setBackward, len(p.sets))}
	isSmooth := p.obstacle() == ""
	for i, n := range p.sets {
		s := &back.backs[i]
		if err := back.differentiateWeights(ctx, i); err != nil {
			return nil, err
		}
		if !isSmooth {
			continue
		}
		s.claims = make([]*linear.Gradient, len(n.book.Parts.Linear))
		s.deflators = adjoint.NewDeflators(p.world, p.sim, &in.Inputs, back.line, n.book.Dates)
		for currency, kept := range n.book.Parts.Linear {
			var err error
			if kept != nil {
				s.claims[currency], err = kept.NewGradient(ctx, p.sim, &in.Inputs, back.line, currency)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return back, nil
}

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
	line, steps := adjoint.Timeline{Times: []float64{0}, Dates: []int{0}}, p.sim.Stepper.Steps
	middle := func(k int) float64 { return (steps[k].From + steps[k].To) / 2 }
	var date int
	for k, step := range steps {
		jumps := func(v *adjoint.Vol) bool { return v != nil && v.At(middle(k)) != v.At(middle(k+1)) }
		if step.Observed {
			date++
			line.Times, line.Dates = append(line.Times, step.To), append(line.Dates, date)
		} else if slices.ContainsFunc(in.Vols, jumps) {
			line.Times, line.Dates = append(line.Times, step.To), append(line.Dates, -1)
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

// differentiateWeights takes differences of a set's, which do not depend on the paths.
func (back *backward) differentiateWeights(ctx context.Context, set int) error {
	n, s, places := back.sets[set], &back.backs[set], back.job.places()
	s.growth = make([]adjoint.Slopes, len(n.Times))
	for range back.figures {
		s.weights = append(s.weights, make([]adjoint.Slopes, len(n.Times)))
	}
	funding := back.job.FundingCurves
	readsDiscount := back.job.sets()[set].Collateral.Rate != nil || funding.Reference == nil && cmp.Or(funding.Borrow, funding.Lend) != nil
	matters := func(i int) bool {
		p := places[i]
		isOwn := p.index == set && (p.kind == CounterpartyHazard || p.kind == CollateralRate)
		return isOwn || p.kind == OwnHazard || p.kind == FundingRate || i == 0 && readsDiscount
	}
	for _, l := range back.in.ladders {
		for knot := 1; slices.ContainsFunc(l.places, matters) && knot < len(l.knots); knot++ {
			x := back.in.columns[l.first+knot]
			x.high, x.low = x.high/10, x.low/10
			high, low, err := back.in.sides(x)
			up, upErr := n.reweighed(&high, set)
			down, downErr := n.reweighed(&low, set)
			if upErr == nil && downErr != nil { // a hazard of zero cannot fall
				down, downErr, x.low = n, nil, 0
			}
			if err := cmp.Or(err, upErr, downErr, ctx.Err()); err != nil {
				return err
			}
			for f, figure := range back.figures {
				for k, weight := range up.weight(figure) {
					s.weights[f][k].Add(l.first+knot, significantGap(weight, down.weight(figure)[k])/(x.high-x.low))
				}
			}
			for k, growth := range up.agreement.Growth {
				s.growth[k].Add(l.first+knot, math.Log(growth/down.agreement.Growth[k])/(x.high-x.low))
			}
		}
	}
	return nil
}

// significantGap returns a − b, or 0 if that is only rounding.
func significantGap(a, b float64) float64 {
	if math.Abs(a-b) < 1e-18 {
		return 0
	}
	return a - b
}

// reweighed returns the weights and the collateral's growth that the set has in another job.
func (n *netting) reweighed(job *Job, set int) (*netting, error) {
	other, own := &netting{layout: n.layout}, job.sets()[set]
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
func (back *backward) addSet(gradients [][]float64, set int, out [][]float64, ledger valuation.Ledger, paths scenario.Paths,
	b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	n, s := back.sets[set], &back.backs[set]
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
	figures := make([]adjoint.Figure, len(gradients))
	for f := range figures {
		rows := func(count int) [][]float64 { return make([][]float64, count) }
		dates := len(ledger.Dates)
		figures[f] = adjoint.Figure{Value: rows(dates), Deflator: rows(dates), Unpaid: rows(len(ledger.Unpaid)), Gradient: gradients[f]}
	}
	figures[0].Value[0] = b.Filled(1) // today's value
	if back.seed(figures, set, out, ledger, b) {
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

// seed sets the figures' derivatives in a ledger, and reports whether there are any in the discount factors. With Z a
// discounted value, B a discount factor and C the collateral,
//
//	exposure = Z(close) + unpaid − growth·held      held = B(call)·C(Z(call)/B(call))
func (back *backward) seed(figures []adjoint.Figure, set int, out [][]float64, l valuation.Ledger, b *scenario.Block) bool {
	n, s, terms := back.sets[set], &back.backs[set], &back.sets[set].agreement
	add := func(row *[]float64, x, y []float64) {
		if *row == nil {
			*row = b.Filled(0)
		}
		vec.MulAdd(*row, x, y, *row)
	}
	isHeld := terms.HasMargin || terms.IndependentAmount != 0
	zeros, ones, inExposure, inHeld, slope, unexplained := b.Filled(0), b.Filled(1), b.Scratch(), b.Scratch(), b.Scratch(), b.Scratch()
	for k, period := range l.Periods {
		rows, growth := out[n.firstRow(k):], 1.0
		if terms.Growth != nil {
			growth = terms.Growth[k]
		}
		if isHeld { // ∂held/∂Z = slope, and ∂held/∂log B = held − slope·Z
			terms.Slope(slope, l.Value[period.Call], period.Call == 0)
			l.Dates[period.Call].Apply(unexplained, l.Value[period.Call], b)
			vec.Mul(unexplained, unexplained, slope)
			vec.AddScaled(unexplained, rows[rowCollateral], unexplained, -1)
		}
		for f, figure := range back.figures {
			if figure == outValue || n.weight(figure)[k] == 0 {
				continue
			}
			weight, own := n.weight(figure)[k], &figures[f]
			if exposureRow(figure) == rowNegative {
				weight = -weight
			}
			vec.Fill(inHeld, weight)
			if figure != outColVA {
				vec.Select(inExposure, rows[exposureRow(figure)], inHeld, zeros)
				add(&own.Value[period.Close], inExposure, ones)
				if l.KeepsUnpaid() {
					add(&own.Unpaid[k], inExposure, ones)
				}
				vec.Affine(inHeld, inExposure, -growth, 0)
				if s.growth[k] != nil {
					s.growth[k].AddTo(own.Gradient, vec.Dot(inHeld, rows[rowCollateral]))
				}
			}
			if isHeld {
				add(&own.Value[period.Call], inHeld, slope)
				add(&own.Deflator[period.Call], inHeld, unexplained)
			}
		}
	}
	return isHeld
}
