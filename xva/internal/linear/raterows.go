package linear

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// runner is a deposit that runs on some date, with the part of its log value's gradient that is the same on all.
type runner struct {
	*ratedDeposit
	slopes adjoint.Slopes
	// tangents are those of its exponent, while it accrues and after.
	tangents, ended []tangent
	endedSlopes     adjoint.Slopes
}

func (b *builder) newRunner(d *ratedDeposit) *runner {
	r := &runner{ratedDeposit: d, slopes: b.repaid(&d.deposit)}
	// The convexity of its growth, or the variance of the integral up to its start, moves with the volatility.
	start, end, _ := d.Durations(b.rates)
	for i, before := range b.vol.MomentSlopes(d.Fixing) {
		slope := convexity(before, end) - convexity(before, start)
		if d.Overnight {
			slope = -before.IntegralVariance / 2
		}
		r.slopes.Add(b.vol.Pieces[i].Column, slope)
	}
	if !d.Overnight {
		r.tangents = appendScaledTangents(nil, b.factors[d.Fixing], d.length)
		return r
	}
	// An overnight rate's exponent is the integral up to now, or to its end, less that up to its start.
	r.tangents = appendScaledTangents(nil, b.integrals[d.Start], -1)
	r.ended = appendScaledTangents(slices.Clone(r.tangents), b.integrals[d.End], 1)
	for i, before := range b.vol.MomentSlopes(d.End) {
		r.endedSlopes.Add(b.vol.Pieces[i].Column, before.IntegralVariance/2)
	}
	return r
}

// rateRows returns those of the cash and the deposits under a Gaussian factor: by date, and then by margin period.
func (b *builder) rateRows(ctx context.Context) (rows []row) {
	p, c := b.position, b.shared.Calendar
	running := make([][]*runner, len(c.Dates))
	for i := range p.deposits {
		d := &p.deposits[i]
		if d.first < d.reach {
			r := b.newRunner(d)
			for k := d.first; k < d.reach; k++ {
				running[k] = append(running[k], r)
			}
		}
	}
	for date := 0; date < len(p.values) && ctx.Err() == nil; date++ {
		r, belongs := b.valueRow(date)
		rows = append(rows, b.rateRow(r, &p.values[date], date, belongs, running[date]))
	}
	for i := range p.unpaid {
		r, belongs := b.unpaidRow(p.unpaid[i].period)
		period := c.Periods[r.index]
		isPaidLater := func(d *runner) bool { return d.reach > period.Close }
		due := slices.DeleteFunc(slices.Clone(running[period.Open]), isPaidLater)
		rows = append(rows, b.rateRow(r, &p.unpaid[i].value, period.Open, belongs, due))
	}
	return rows
}

// momentsOn is the rates' moments from today to a date, and their slopes by piece.
type momentsOn struct {
	time   float64
	past   mc.RateMoments
	slopes []mc.RateMoments
}

// addBond adds a multiple of the gradient of the drift in a discounted bond's logarithm, −Var(I + duration·x)/2.
func (b *builder) addBond(dst adjoint.Slopes, on momentsOn, duration, scale float64) adjoint.Slopes {
	for i, slope := range on.slopes {
		drift := -slope.IntegralVariance/2 - convexity(slope, duration)
		dst = append(dst, adjoint.Slope{Column: b.vol.Pieces[i].Column, Weight: scale * drift})
	}
	return dst
}

// rateRow completes a row that is valued on a date.
func (b *builder) rateRow(r row, value *rateValue, date int, belongs func(nodeKey) bool, running []*runner) row {
	t := b.shared.Calendar.Dates[date].Time
	on := momentsOn{t, b.rates.Moments(0, t), b.vol.MomentSlopes(t)}
	b.used = 0
	r.value = value
	r.slope = value.bonds.derivative()
	r.series = b.expandNodes(on, belongs)
	b.addRunning(&r, on, date, running)
	return r
}

// nodesOn returns the nodes that belong in a row, and their durations at its time.
func (b *builder) nodesOn(t float64, belongs func(nodeKey) bool) (nodes []*node, durations []float64) {
	untils := map[int]mc.RateMoments{} // by reach: from t to the last date on which the node counts
	for i := range b.nodes.rows {
		n := &b.nodes.rows[i]
		if !belongs(n.nodeKey) {
			continue
		}
		if _, isKnown := untils[n.reach]; !isKnown {
			untils[n.reach] = b.rates.Moments(t, b.shared.Calendar.Dates[n.reach-1].Time)
		}
		until := untils[n.reach]
		nodes = append(nodes, n)
		durations = append(durations, until.Duration+until.Decay*nodeSpacing*float64(n.place))
	}
	return nodes, durations
}

// expandNodes returns the gradient of the nodes' value as power series in the factor, one for each band of durations.
func (b *builder) expandNodes(on momentsOn, belongs func(nodeKey) bool) (all []series) {
	nodes, durations := b.nodesOn(on.time, belongs)
	if nodes == nil {
		return nil
	}

	// Choose the bands, and the number of powers in each.
	const deviations, tolerance = 5, 1e-4 // at which the first term that is left out has that share
	low, high := slices.Min(durations), slices.Max(durations)
	reach := deviations * math.Sqrt(on.past.Variance)
	bands := max(math.Ceil((high-low)*reach/(2*widestBand)), 1)
	width := (high - low) / bands
	powers := 1
	for share := width / 2 * reach; share > tolerance; share *= width / 2 * reach / float64(powers) {
		powers++
	}
	gradients := make([][]float64, int(bands)*powers) // by band, then power
	for i := range gradients {
		gradients[i] = b.take()
	}
	var slopes adjoint.Slopes
	for i, n := range nodes {
		// bond = exp(−convexity)·exp(−centre·x)·Σ (distance·x)ⁿ/n!, where distance = the band's centre − duration
		band := min(math.Floor((durations[i]-low)/max(width, math.SmallestNonzeroFloat32)), bands-1)
		slopes = b.addBond(append(slopes[:0], n.slopes...), on, durations[i], n.value)
		term := math.Exp(-convexity(on.past, durations[i]))
		distance := low + (band+0.5)*width - durations[i]
		for power, gradient := range gradients[int(band)*powers:][:powers] {
			slopes.AddTo(gradient, term)
			term *= distance / float64(power+1)
		}
	}
	for band := range slices.Chunk(gradients, powers) {
		centre := low + (float64(len(all))+0.5)*width
		all = append(all, newSeries(centre, band))
	}
	return all
}

func newSeries(duration float64, gradients [][]float64) series {
	s := series{duration: duration}
	for _, gradient := range gradients {
		s.gradients = append(s.gradients, adjoint.Compress(gradient))
	}
	return s
}

// addRunning adds the gradients of the running deposits, each in the form that newValue gave it.
func (b *builder) addRunning(r *row, on momentsOn, date int, running []*runner) {
	type onSource struct {
		source
		gradient []float64
	}
	var sources integerTable[int, onSource]
	gradientOn := func(s source) []float64 {
		entry := sources.at(s.key(), onSource{source: s})
		if entry.gradient == nil {
			entry.gradient = b.take()
		}
		return entry.gradient
	}
	var g growth
	var slopes adjoint.Slopes
	powers := [][]float64{b.take(), b.take(), b.take()} // the gradients that multiply 1, x and x²
	for _, d := range running {
		g.set(d.ratedDeposit, b.shared.Calendar.Dates[date], on.past, b.shared.Fixings)
		var tangents []tangent
		slopes, tangents = b.runningSlopes(slopes[:0], d, on, g.left)
		if g.isExact(d.ratedDeposit, len(running)) {
			r.exact = append(r.exact, exactGradient{slices.Clone(slopes), tangents})
			continue
		}
		// value ≈ amount·(1 + Var(move)/2 + elapsed·x + (elapsed·x)²/2 + move)
		elapsed := g.length - g.left
		slopes.AddTo(powers[0], g.amount*(1+g.moveVariance/2))
		slopes.AddTo(powers[1], -g.amount*g.left)
		slopes.AddTo(powers[2], g.amount*elapsed*elapsed/2)
		for _, l := range g.loadings {
			slopes.AddTo(gradientOn(l.source), g.amount*l.weight)
		}
		if b.vol != nil { // Var(move) goes as the square of the volatility, taken half way since the fixing
			piece := b.vol.At((d.Fixing + on.time) / 2)
			powers[0][piece.Column] += g.amount * g.moveVariance * piece.Inverse
		}
		// The exponent's shift and weights move with the volatility too.
		for _, t := range tangents {
			powers[0][t.column] += g.amount * t.shift
			for _, l := range t.loadings {
				gradientOn(l.source)[t.column] += g.amount * l.weight
			}
		}
	}
	if len(sources.rows) > 0 {
		r.series = append(r.series, newSeries(0, powers))
	}
	for _, s := range sources.rows {
		r.sources = append(r.sources, sourceGradient{s.source, adjoint.Compress(s.gradient)})
	}
}

// runningSlopes returns the gradient of a running deposit's log amount, and the tangents of its exponent.
func (b *builder) runningSlopes(dst adjoint.Slopes, d *runner, on momentsOn, left float64) (adjoint.Slopes, []tangent) {
	dst = append(dst, d.slopes...)
	switch {
	case !d.Overnight:
		return b.addBond(dst, on, left, 1), d.tangents
	case on.time > d.End+scenario.SameTime:
		return b.addBond(append(dst, d.endedSlopes...), on, left, 1), d.ended
	}
	end := b.rates.Moments(on.time, max(d.End, on.time)).Duration
	return b.addBond(b.addBond(dst, on, left+end, 1), on, end, -1), d.tangents
}
