package linear

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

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

// nodeSpacing is in years. A parabola through three nodes is within 1e-7 of a bond's price, where the factor is under
// 10%.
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
	slopes := g.discounted(d.Pay)
	curve := g.in.Discounts[g.currency]
	if d.index != scenario.NoIndex {
		curve = g.in.Indexes[d.index]
	}
	curve(&slopes, d.Start, 1)
	curve(&slopes, d.End, -1)
	return slopes
}

// flow is one that counts up to the time due, and is paid by the time paid. At its own time its duration is beyond.
type flow struct{ time, due, paid, beyond, value float64 }

// add puts a flow on one node or, under random rates, shares it among the three that are nearest in duration. The
// slopes are the gradient of its log value.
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
		key.place = int(middle) - 1
		weights = []float64{u * (u - 1) / 2, 1 - u*u, u * (u + 1) / 2} // Lagrange's, for nodes at −1, 0 and 1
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
		discount := g.market.Discount(c.time)
		slopes := g.discounted(c.time)
		pay(c.time, discount*c.settled, true, slopes)
		pay(c.time, discount*c.counting, false, slopes)
	}
	for _, d := range g.deposits {
		// A coupon is its deposit's repayment, less the notional.
		discount := g.market.Discount(d.Pay)
		slopes := g.repaid(&d)
		d.value = d.notional * g.market.Growth(d.index, d.Start, d.End) * discount
		pay(d.Pay, -d.notional*discount, true, g.discounted(d.Pay))
		if g.rates == nil {
			pay(d.Pay, d.value, true, slopes)
			continue
		}
		g.addConvexitySlopes(&slopes, d.Accrual)
		unfixed := flow{time: d.Fixing, due: d.Fixing, paid: valuation.Due(d.Pay, true)}
		unfixed.value, unfixed.beyond = d.unfixed(g.rates)
		if unfixed.paid <= d.Fixing+scenario.SameTime { // it never runs
			unfixed.due = unfixed.paid
		}
		g.add(unfixed, slopes)
	}
}

// addConvexitySlopes adds the gradient of a coupon's convexity in the rates' volatility.
func (g *gatherer) addConvexitySlopes(slopes *adjoint.Slopes, a scenario.Accrual) {
	if g.vol == nil || a.IsNatural() {
		return
	}
	for _, piece := range g.vol.Pieces {
		// A convexity is linear in the variances, so a whole unit's difference is its derivative.
		moved := adjoint.Moved{GaussianRate: g.rates, Piece: piece, By: 1}
		slopes.Add(piece.Column, a.Convexity(moved, 0)-a.Convexity(g.rates, 0))
	}
}
