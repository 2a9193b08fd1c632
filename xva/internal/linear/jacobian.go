package linear

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// NewGradient returns that of the claims, which are in a currency. The line is that of the paths it will be given.
func (k *Kept) NewGradient(ctx context.Context, sim *scenario.Simulation, in *adjoint.Inputs, line adjoint.Timeline,
	currency int) (*Gradient, error) {
	world, money := k.market.World(), k.market.Currency()
	result := &Gradient{currency: money, fx: adjoint.NewSweep(world, sim, in, line, money.FXPart)}
	b := builder{gatherer: gatherer{Kept: k, in: in, currency: currency}}
	if k.rates != nil {
		b.vol = in.Vols[money.RatesPart]
		b.factors, b.integrals = k.shared.Fixings.tangents(b.vol, sim.Grid.Dates)
	}
	b.gatherCash()
	cash := holding{part: money.RatesPart, sweep: adjoint.NewSweep(world, sim, in, line, money.RatesPart)}
	if k.rates == nil {
		cash.rows = b.knownRows(true)
	} else if k.position != nil {
		cash.rows = b.rateRows(ctx)
	}
	result.holdings = append(result.holdings, cash)
	for part := range world.Assets {
		if rows := b.assetRows(part); rows != nil {
			result.holdings = append(result.holdings, holding{part, adjoint.NewSweep(world, sim, in, line, part), rows})
		}
	}
	return result, ctx.Err()
}

// builder makes the rows of a Gradient.
type builder struct {
	gatherer
	factors, integrals map[float64][]tangent
	dense              [][]float64 // gradients with every column, of which some are in use
	used               int
}

// take returns a gradient of zeros, which is good until used is reset.
func (b *builder) take() []float64 {
	if b.used == len(b.dense) {
		b.dense = append(b.dense, make([]float64, b.in.Columns))
	}
	clear(b.dense[b.used])
	b.used++
	return b.dense[b.used-1]
}

// valueRow returns that of a date, with a test of which nodes belong in it.
func (b *builder) valueRow(date int) (row, func(nodeKey) bool) {
	slot := b.shared.Calendar.Dates[date].Slot
	return row{index: date, slot: slot, converted: slot}, func(n nodeKey) bool { return n.reach > date }
}

// unpaidRow does the same for a margin period. Its flows are valued as it opens.
func (b *builder) unpaidRow(period int) (row, func(nodeKey) bool) {
	c := b.shared.Calendar
	p := c.Periods[period]
	r := row{isUnpaid: true, index: period, slot: c.Dates[p.Open].Slot, converted: c.Dates[p.Close].Slot}
	return r, func(n nodeKey) bool { return n.reach > p.Open && n.paidBy <= p.Close }
}

// knownRows returns those of nodes that have no duration.
func (b *builder) knownRows(withUnpaid bool) (rows []row) {
	add := func(r row, belongs func(nodeKey) bool) {
		b.used = 0
		gradient := b.take()
		for _, n := range b.nodes.rows {
			if belongs(n.nodeKey) {
				r.constant += n.value
				n.slopes.AddTo(gradient, 1)
			}
		}
		r.series = []series{{gradients: []adjoint.Runs{adjoint.Compress(gradient)}}}
		if r.constant != 0 || r.series[0].gradients[0] != nil {
			rows = append(rows, r)
		}
	}
	c := b.shared.Calendar
	for date := range c.Dates {
		add(b.valueRow(date))
	}
	for period := 0; withUnpaid && c.KeepsUnpaid() && period < len(c.Periods); period++ {
		add(b.unpaidRow(period))
	}
	return rows
}

func (b *builder) assetRows(part int) (rows []row) {
	known := *b.Kept
	known.rates = nil // a discounted price is today's value times the level, whatever the rates
	asset := builder{gatherer: gatherer{Kept: &known, in: b.in, currency: b.currency}}
	for _, d := range b.deliveries {
		if d.part != part || d.value == 0 {
			continue
		}
		slopes := b.discounted(d.time)
		b.in.Forwards[part](&slopes, d.time, 1)
		asset.add(flow{time: d.time, due: d.time, paid: d.time, value: d.value}, slopes)
		s := b.shared.Settlements.Request(d.time, d.value)
		if s == nil || !s.Unpaid() {
			continue
		}
		b.used = 0
		gradient := b.take()
		slopes.AddTo(gradient, d.value)
		for period := s.FirstPeriod; period < s.EndPeriod; period++ {
			r, _ := b.unpaidRow(period)
			r.slot, r.constant, r.series = s.Slot, d.value, []series{{gradients: []adjoint.Runs{adjoint.Compress(gradient)}}}
			rows = append(rows, r)
		}
	}
	if len(asset.nodes.rows) == 0 {
		return nil
	}
	return append(rows, asset.knownRows(false)...)
}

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
	scaled := func(dst, tangents []tangent, scale float64) []tangent {
		for _, t := range tangents {
			dst = append(dst, tangent{t.column, blend{scale * t.shift, t.appendScaled(nil, scale)}})
		}
		return dst
	}
	start, end, _ := d.Durations(b.rates)
	for i, before := range b.vol.MomentSlopes(d.Fixing) {
		slope := convexity(before, end) - convexity(before, start)
		if d.Overnight {
			slope = -before.IntegralVariance / 2
		}
		r.slopes.Add(b.vol.Pieces[i].Column, slope)
	}
	if !d.Overnight {
		r.tangents = scaled(nil, b.factors[d.Fixing], d.length)
		return r
	}
	r.tangents = scaled(nil, b.integrals[d.Start], -1)
	r.ended = scaled(slices.Clone(r.tangents), b.integrals[d.End], 1)
	for i, before := range b.vol.MomentSlopes(d.End) {
		r.endedSlopes.Add(b.vol.Pieces[i].Column, before.IntegralVariance/2)
	}
	return r
}

func (b *builder) rateRows(ctx context.Context) (rows []row) {
	p, c := b.position, b.shared.Calendar
	running := make([][]*runner, len(c.Dates))
	for i := range p.deposits {
		if d := &p.deposits[i]; d.first < d.reach {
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
		due := slices.DeleteFunc(slices.Clone(running[period.Open]), func(d *runner) bool { return d.reach > period.Close })
		rows = append(rows, b.rateRow(r, &p.unpaid[i].value, period.Open, belongs, due))
	}
	return rows
}

// seen is the rates' moments from today to a date, and their slopes by piece.
type seen struct {
	time   float64
	past   mc.RateMoments
	slopes []mc.RateMoments
}

// addBond adds a multiple of the gradient of the drift in a discounted bond's logarithm, −Var(I + duration·x)/2.
func (b *builder) addBond(dst adjoint.Slopes, on seen, duration, scale float64) adjoint.Slopes {
	for i, slope := range on.slopes {
		drift := -slope.IntegralVariance/2 - convexity(slope, duration)
		dst = append(dst, adjoint.Slope{Column: b.vol.Pieces[i].Column, Weight: scale * drift})
	}
	return dst
}

func (b *builder) rateRow(r row, value *rateValue, date int, belongs func(nodeKey) bool, running []*runner) row {
	t := b.shared.Calendar.Dates[date].Time
	on := seen{t, b.rates.Moments(0, t), b.vol.MomentSlopes(t)}
	b.used, r.value, r.slope = 0, value, value.bonds.derivative()
	r.series = b.expandNodes(on, belongs)
	b.addRunning(&r, on, date, running)
	return r
}

// expandNodes returns the gradient of the nodes' value as power series in the factor, one for each band of durations.
func (b *builder) expandNodes(on seen, belongs func(nodeKey) bool) (all []series) {
	const deviations, tolerance = 5, 1e-4 // at which the first term that is left out has that share
	var nodes []*node
	var durations []float64
	untils := map[int]mc.RateMoments{}
	for i := range b.nodes.rows {
		n := &b.nodes.rows[i]
		if !belongs(n.nodeKey) {
			continue
		}
		if _, isKnown := untils[n.reach]; !isKnown {
			untils[n.reach] = b.rates.Moments(on.time, b.shared.Calendar.Dates[n.reach-1].Time)
		}
		until := untils[n.reach]
		nodes, durations = append(nodes, n), append(durations, until.Duration+until.Decay*nodeSpacing*float64(n.place))
	}
	if nodes == nil {
		return nil
	}
	low, reach := slices.Min(durations), deviations*math.Sqrt(on.past.Variance)
	bands := max(math.Ceil((slices.Max(durations)-low)*reach/(2*widestBand)), 1)
	width, powers := (slices.Max(durations)-low)/bands, 1
	for share := width / 2 * reach; share > tolerance; share *= width / 2 * reach / float64(powers) {
		powers++
	}
	gradients := make([][]float64, int(bands)*powers)
	for i := range gradients {
		gradients[i] = b.take()
	}
	var slopes adjoint.Slopes
	for i, n := range nodes {
		band := min(math.Floor((durations[i]-low)/max(width, math.SmallestNonzeroFloat32)), bands-1)
		slopes = b.addBond(append(slopes[:0], n.slopes...), on, durations[i], n.value)
		term, distance := math.Exp(-convexity(on.past, durations[i])), low+(band+0.5)*width-durations[i]
		for power, gradient := range gradients[int(band)*powers:][:powers] {
			slopes.AddTo(gradient, term)
			term *= distance / float64(power+1)
		}
	}
	for band := range slices.Chunk(gradients, powers) {
		all = append(all, newSeries(low+(float64(len(all))+0.5)*width, band))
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
func (b *builder) addRunning(r *row, on seen, date int, running []*runner) {
	type onSource struct {
		source
		gradient []float64
	}
	var sources table[int, onSource]
	gradientOn := func(s source) []float64 {
		entry := sources.at(s.key(), onSource{source: s})
		if entry.gradient == nil {
			entry.gradient = b.take()
		}
		return entry.gradient
	}
	var g growth
	var slopes adjoint.Slopes
	powers := [][]float64{b.take(), b.take(), b.take()}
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
		if b.vol != nil {
			piece := b.vol.At((d.Fixing + on.time) / 2)
			powers[0][piece.Column] += g.amount * g.moveVariance * piece.Inverse
		}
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
func (b *builder) runningSlopes(dst adjoint.Slopes, d *runner, on seen, left float64) (adjoint.Slopes, []tangent) {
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
