package linear

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Kept is a net's claims, before they are merged into positions that forget which curves they read.
type Kept struct {
	market   *scenario.Market
	rates    mc.GaussianRate
	shared   Shared
	position *ratePosition // nil if rates follow the curve

	cash       []cash
	deposits   []deposit
	deliveries []delivery
}

// Keep returns what the net holds. That is complete once the net's Positions are planned.
func (n *Net) Keep() *Kept {
	n.kept = &Kept{
		market: n.market, rates: n.rates,
		cash: slices.Clone(n.cash.rows), deposits: slices.Clone(n.deposits.rows), deliveries: slices.Clone(n.deliveries.rows),
	}
	return n.kept
}

// HasAdjoint is false if a rate is both fixed and paid inside a margin period, as in arrears.
func (k *Kept) HasAdjoint() bool {
	return k.position == nil || !slices.ContainsFunc(k.position.unpaid, func(u unpaidCash) bool { return u.fixed.loadings != nil })
}

// node stands for the flows that count on the same dates, and have about one duration.
type node struct {
	nodeKey
	// value is today's, and slopes its gradient.
	value  float64
	slopes adjoint.Slopes
}

type nodeKey struct {
	// They count on the dates before reach, and are paid before the date paidBy.
	reach, paidBy int
	// place is their duration on the last of those dates, in units of nodeSpacing.
	place int
}

// nodeSpacing is in years. A parabola through three nodes is within 1e-7 of a bond's price, where the factor is under 10%.
const nodeSpacing = 0.125

// gatherer spreads one currency's flows over nodes.
type gatherer struct {
	*Kept
	in       *adjoint.Inputs
	currency int
	vol      *adjoint.Vol // of the rates, or nil
	nodes    table[nodeKey, node]
}

// discounted returns the gradient of the log of today's value, in the base, of 1 that is paid at a time.
func (g *gatherer) discounted(t float64) adjoint.Slopes {
	slopes := slices.Clone(g.in.Spots[g.currency])
	g.in.Discounts[g.currency](&slopes, t, 1)
	return slopes
}

// repaid returns that of what a deposit pays back.
func (g *gatherer) repaid(d *deposit) adjoint.Slopes {
	slopes, curve := g.discounted(d.Pay), g.in.Discounts[g.currency]
	if d.index != scenario.NoIndex {
		curve = g.in.Indexes[d.index]
	}
	curve(&slopes, d.Start, 1)
	curve(&slopes, d.End, -1)
	return slopes
}

// flow is one that counts up to the time due, and is paid by the time paid. At its own time its duration is beyond.
type flow struct{ time, due, paid, beyond, value float64 }

func (g *gatherer) add(f flow, slopes adjoint.Slopes) {
	c := g.shared.Calendar
	key := nodeKey{reach: c.Reach(f.due)}
	if f.value == 0 || key.reach == 0 {
		return
	}
	if c.KeepsUnpaid() {
		key.paidBy = c.Reach(f.paid)
	}
	weights := []float64{1}
	if g.rates != nil {
		from := c.Dates[key.reach-1].Time
		until := g.rates.Moments(from, max(f.time, from))
		place := (until.Duration + until.Decay*f.beyond) / nodeSpacing
		middle := math.Round(place)
		u := place - middle
		key.place, weights = int(middle)-1, []float64{u * (u - 1) / 2, 1 - u*u, u * (u + 1) / 2}
	}
	for _, weight := range weights {
		n := g.nodes.at(key, node{nodeKey: key})
		n.value += weight * f.value
		n.slopes.AddScaled(slopes, weight*f.value)
		key.place++
	}
}

// gatherCash adds the cash, and the deposits until they are fixed.
func (g *gatherer) gatherCash() {
	pay := func(t, value float64, isSettled bool, slopes adjoint.Slopes) {
		due := valuation.Due(t, isSettled)
		g.add(flow{time: t, due: due, paid: due, value: value}, slopes)
	}
	for _, c := range g.cash {
		discount, slopes := g.market.Discount(c.time), g.discounted(c.time)
		pay(c.time, discount*c.settled, true, slopes)
		pay(c.time, discount*c.counting, false, slopes)
	}
	for _, d := range g.deposits {
		discount, slopes := g.market.Discount(d.Pay), g.repaid(&d)
		d.value = d.notional * g.market.Growth(d.index, d.Start, d.End) * discount
		pay(d.Pay, -d.notional*discount, true, g.discounted(d.Pay))
		if g.rates == nil {
			pay(d.Pay, d.value, true, slopes)
			continue
		}
		for i := 0; g.vol != nil && !d.IsNatural() && i < len(g.vol.Pieces); i++ {
			moved := adjoint.Moved{GaussianRate: g.rates, Piece: g.vol.Pieces[i], By: 1} // a convexity is linear in the variances
			slopes.Add(moved.Piece.Column, d.Convexity(moved, 0)-d.Convexity(g.rates, 0))
		}
		unfixed := flow{time: d.Fixing, due: d.Fixing, paid: valuation.Due(d.Pay, true)}
		unfixed.value, unfixed.beyond = d.unfixed(g.rates)
		if unfixed.paid <= d.Fixing+scenario.SameTime { // it never runs
			unfixed.due = unfixed.paid
		}
		g.add(unfixed, slopes)
	}
}

// tangent is the derivative of a blend's shift and weights in one piece of volatility.
type tangent struct {
	column int
	blend
}

// tangents returns those of the fixings' factors and integrals, by time. A bridge depends on the volatility of its own span alone.
func (f *Fixings) tangents(vol *adjoint.Vol, dates []float64) (factors, integrals map[float64][]tangent) {
	const step = 1e-5 // as a share of the volatility
	factors, integrals = map[float64][]tangent{}, map[float64][]tangent{}
	for i := 0; vol != nil && i < len(vol.Pieces); i++ {
		piece := vol.Pieces[i]
		if piece.Inverse == 0 {
			continue
		}
		first, _ := slices.BinarySearch(dates, piece.From)
		last, _ := slices.BinarySearch(dates, piece.To)
		from, to := dates[max(first-1, 0)]+scenario.SameTime, dates[min(last, len(dates)-1)]
		moved := NewFixings(adjoint.Moved{GaussianRate: f.rates, Piece: piece, By: step / piece.Inverse})
		moved.weights, moved.integralWeights = between(f.weights, from, to), between(f.integralWeights, from, to)
		if len(f.integralWeights) > 0 {
			moved.planJointly(dates)
		} else {
			moved.planFactors(dates)
		}
		addTangents(factors, f.factors, moved.factors, piece.Column, piece.Inverse/step)
		addTangents(integrals, f.integrals, moved.integrals, piece.Column, piece.Inverse/step)
	}
	return factors, integrals
}

func between(weights map[float64]float64, from, to float64) map[float64]float64 {
	kept := map[float64]float64{}
	for t, weight := range weights {
		if t > from && t <= to {
			kept[t] = weight
		}
	}
	return kept
}

func addTangents(dst map[float64][]tangent, blends, moved map[float64]blend, column int, scale float64) {
	const rounding = 1e-9 // in a weight, which is near 1 or a deviation
	for t, after := range moved {
		before := blends[t]
		change := tangent{column, blend{shift: scale * (after.shift - before.shift)}}
		for i := range min(len(before.loadings), len(after.loadings)) {
			if gap := after.loadings[i].weight - before.loadings[i].weight; math.Abs(gap) > rounding*math.Abs(before.loadings[i].weight) {
				change.loadings = append(change.loadings, loading{before.loadings[i].source, scale * gap})
			}
		}
		if change.loadings != nil {
			dst[t] = append(dst[t], change)
		}
	}
}
