package linear

import (
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/adjoint"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Gradient carries figures' derivatives from a ledger to the inputs, through one currency's linear claims.
type Gradient struct {
	currency *scenario.Currency
	fx       *adjoint.Sweep
	holdings []holding // the cash, and then each asset
}

// holding is the claims whose discounted value has the level of one part for a factor.
type holding struct {
	part  int // NoPart for cash whose rates follow the curve
	sweep *adjoint.Sweep
	rows  []row
}

// row is what a holding adds to one of a ledger's. Discounted, and in the base, that is
//
//	spot·(the exchange rate's level when converted)·(the part's level on the slot)·(value, or else constant)
type row struct {
	isUnpaid        bool
	index           int
	slot, converted *scenario.Slot
	constant        float64
	value           *rateValue
	slope           collapsed // of the value's bonds, in the factor

	// The gradient at a fixed state is the sum of these.
	series  []series
	sources []sourceGradient
	exact   []exactGradient // for each of the value's exact deposits
}

// series is exp(−duration·x)·Σ gradients[n]·xⁿ.
type series struct {
	duration  float64
	gradients []adjoint.Runs
}

// sourceGradient is source·gradient.
type sourceGradient struct {
	source
	gradient adjoint.Runs
}

// exactGradient is that of a deposit's logarithm.
type exactGradient struct {
	slopes   adjoint.Slopes
	tangents []tangent
}

// derivative returns the sum's, in x.
func (c collapsed) derivative() (slope collapsed) {
	for _, b := range c {
		polynomial := make([]float64, len(b.polynomial))
		// (exp(−duration·x)·p)′ = exp(−duration·x)·(p′ − duration·p)
		vec.Affine(polynomial, b.polynomial, -b.duration, 0)
		for n := 1; n < len(polynomial); n++ {
			polynomial[n-1] += float64(n) * b.polynomial[n]
		}
		slope = append(slope, band{b.duration, polynomial})
	}
	return slope
}

// backward is one holding's pass over a block.
type backward struct {
	*scenario.Block
	figures []adjoint.Figure
	own, fx *adjoint.State
	// weights holds each figure's derivative in the value of the row at hand. Only the active figures have one.
	weights [][]float64
	active  []int
}

// AddTo adds to the figures' gradients. The block must be in the claims' currency, and the paths are its own, on the
// timeline.
func (g *Gradient) AddTo(figures []adjoint.Figure, paths scenario.Paths, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	pass := backward{Block: b, figures: figures}
	pass.fx = g.fx.NewState(len(figures), b)
	pass.weights = b.Arena().TakeMany(len(figures), b.Len())
	mark := b.Arena().Mark()
	for _, h := range g.holdings {
		pass.own = h.sweep.NewState(len(figures), b)
		for i := range h.rows {
			pass.addRow(&h.rows[i], h.part, g.currency)
		}
		pass.own.Finish(figures, paths, b)
		b.Arena().Release(mark)
	}
	pass.fx.Finish(figures, paths, b)
}

// addRow passes each figure's derivative in a row on to the state that the row reads, and to the inputs.
func (p *backward) addRow(r *row, part int, currency *scenario.Currency) {
	defer p.Arena().Release(p.Arena().Mark())
	p.weigh(r, part, currency)
	if len(p.active) == 0 {
		return
	}
	value := p.Filled(r.constant)
	if r.value != nil {
		p.differentiate(value, r)
	}
	// The row is in proportion to both levels, so its derivative in either's logarithm is the row itself.
	for _, f := range p.active {
		p.own.AddToLevel(f, r.slot.Index, p.weights[f], value)
		p.fx.AddToLevel(f, r.converted.Index, p.weights[f], value)
	}
	p.collectAtFixedState(r)
}

// weigh finds the figures that depend on a row, and sets their weights.
func (p *backward) weigh(r *row, part int, currency *scenario.Currency) {
	defer p.Arena().Release(p.Arena().Mark())
	// unit = spot·(the part's level)·(the exchange rate's level), which is what 1 of value adds to the ledger
	unit := p.Filled(currency.Spot)
	if part != scenario.NoPart {
		vec.Mul(unit, unit, p.Level(part, r.slot))
	}
	if currency.FXPart != scenario.NoPart {
		vec.Mul(unit, unit, p.Level(currency.FXPart, r.converted))
	}
	p.active = p.active[:0]
	for f, figure := range p.figures {
		seeds := figure.Value
		if r.isUnpaid {
			seeds = figure.Unpaid
		}
		if r.index < len(seeds) && seeds[r.index] != nil {
			vec.Mul(p.weights[f], seeds[r.index], unit)
			p.active = append(p.active, f)
		}
	}
}

// collectAtFixedState adds the terms of a row's series and sources to the figures' gradients.
func (p *backward) collectAtFixedState(r *row) {
	function := p.Scratch()
	for _, s := range r.series {
		// function = exp(−duration·x)·xⁿ, for each n in turn
		vec.Fill(function, 1)
		if s.duration != 0 {
			vec.MulExp(function, function, p.RateFactor(r.slot), -s.duration, 0)
		}
		for n, gradient := range s.gradients {
			if n > 0 {
				vec.Mul(function, function, p.RateFactor(r.slot))
			}
			p.collect(function, gradient)
		}
	}
	for _, s := range r.sources {
		p.collect(s.in(p.Block, function), s.gradient)
	}
}

// collect adds the term function·gradient of a row's gradient.
func (p *backward) collect(function []float64, gradient adjoint.Runs) {
	for _, f := range p.active {
		gradient.AddTo(p.figures[f].Gradient, vec.Dot(p.weights[f], function))
	}
}

// differentiate adds a row's value to dst, and passes its derivatives on to the state that it reads.
func (p *backward) differentiate(dst []float64, r *row) {
	v := r.value
	x := p.RateFactor(r.slot)
	slope := p.Filled(0) // of the value, in x
	work, term := p.Scratch(), p.Scratch()

	// passOn takes scale·derivative as the value's derivative in a source.
	passOn := func(s source, derivative []float64, scale float64) {
		switch {
		case s.isNoise() || scale == 0: // noise does not move with the inputs
		case s.row == theFactor && s.date == r.slot.Index:
			vec.AddScaled(slope, slope, derivative, scale)
		case s.row == theFactor:
			vec.Affine(work, derivative, scale, 0)
			for _, f := range p.active {
				p.own.AddToFactor(f, s.date, p.weights[f], work)
			}
		default: // the integral is minus the log level
			vec.Affine(work, derivative, -scale, 0)
			for _, f := range p.active {
				p.own.AddToLevel(f, s.date, p.weights[f], work)
			}
		}
	}
	v.bonds.addTo(dst, x, work)
	r.slope.addTo(slope, x, work)
	for _, e := range v.expanded {
		// value += term·source, where term = level + slope·x
		read := e.in(p.Block, work)
		vec.Affine(term, x, e.slope, e.level)
		vec.MulAdd(dst, term, read, dst)
		vec.AddScaled(slope, slope, read, e.slope)
		passOn(e.source, term, 1)
	}
	for i, d := range v.exact {
		// value += amount·term, where term = exp(exponent)
		d.exponent.evaluate(term, p.Block)
		vec.Exp(term, term)
		vec.AddScaled(dst, dst, term, d.amount)
		for _, l := range d.exponent.loadings {
			passOn(l.source, term, d.amount*l.weight)
		}
		for _, f := range p.active {
			r.exact[i].slopes.AddTo(p.figures[f].Gradient, d.amount*vec.Dot(p.weights[f], term))
		}
		// The exponent's own weights move with the volatility.
		for _, t := range r.exact[i].tangents {
			t.evaluate(work, p.Block)
			vec.Mul(work, work, term)
			for _, f := range p.active {
				p.figures[f].Gradient[t.column] += d.amount * vec.Dot(p.weights[f], work)
			}
		}
	}
	for _, f := range p.active {
		p.own.AddToFactor(f, r.slot.Index, p.weights[f], slope)
	}
}
