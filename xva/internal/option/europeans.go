package option

import (
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// A Solvable is a position that needs lattices.
type Solvable interface {
	valuation.Position
	Factor() Factor
	// Tables returns the number of tables that it will keep.
	Tables() int
	// Solve fills them. It may return ErrUnresolved.
	Solve(ctx context.Context, r Resolution) error
}

// European pays Weight·max(Gain, 0) at Expiry.
type European struct {
	Expiry, Weight float64
	// Gain must be good for a lattice up to Span times the expiry.
	Gain linear.Function
	// Size is about what the option is written on: |Weight| times the Size of the gain.
	Size float64

	// GoesOn says that it turns into another position at the expiry, and pays nothing then.
	GoesOn bool

	isPayoff bool // it pays Weight·Gain, which may have kinks and jumps of its own
}

// slopeStep is the move of a factor over which a gain's slope is taken.
const slopeStep = 1e-6

// Size returns the size of a gain's slope near 0: the value of the asset that it delivers, or
// the duration of a swap.
func Size(gain linear.Function) float64 {
	var gains [2]float64
	inLevel(gain).Evaluate(gains[:], []float64{0, slopeStep})
	return math.Abs(gains[1]-gains[0]) / slopeStep
}

// Span is the ratio of the longest expiry on a lattice to the shortest. Shorter options get a
// lattice of their own, which is finer.
const Span = 6

// Europeans is the options on one factor.
type Europeans struct {
	factor Factor
	groups []*group
	// The value lies in this range: a book that is all long, or all short, keeps its sign.
	low, high float64

	settled []settledOption
	payoffs []payoff
}

type settledOption struct {
	European
	*valuation.Settlement
}

// payoff is the options that are read on one date.
type payoff struct {
	valuation.Settlement
	options []European // or else, if they are many, a table
	grid    pde.Grid
	table   []float64
}

// NewEuropeans returns the position of some options. It reorders them.
func NewEuropeans(factor Factor, c *valuation.Calendar, settlements *valuation.Settlements,
	options []European) *Europeans {
	p := &Europeans{factor: factor, groups: newGroups(c, options)}
	for _, o := range options {
		if o.Weight > 0 {
			p.high = math.Inf(1)
		} else {
			p.low = math.Inf(-1)
		}
		if o.GoesOn {
			continue
		}
		s := settlements.Request(o.Expiry, o.Size)
		if s != nil {
			p.settled = append(p.settled, settledOption{o, s})
		}
	}
	return p
}

// Factor returns what the options depend on.
func (p *Europeans) Factor() Factor { return p.factor }

// Tables makes it a Solvable.
func (p *Europeans) Tables() (count int) {
	for _, g := range p.groups {
		count += len(g.dates)
	}
	return count
}

// Solve makes it a Solvable. The settlements must be fixed.
func (p *Europeans) Solve(ctx context.Context, r Resolution) error {
	for _, g := range p.groups {
		if err := g.solve(ctx, p.factor, r); err != nil {
			return err
		}
	}
	// Neighbours that are read on one date share a payoff.
	for _, o := range p.settled {
		if len(p.payoffs) == 0 || p.payoffs[len(p.payoffs)-1].Settlement != *o.Settlement {
			p.payoffs = append(p.payoffs, payoff{Settlement: *o.Settlement})
		}
		last := &p.payoffs[len(p.payoffs)-1]
		last.options = append(last.options, o.European)
	}
	p.settled = nil
	for i := range p.payoffs {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := p.payoffs[i].tabulate(p.factor); err != nil {
			return err
		}
	}
	return nil
}

// tabulate replaces many options by a table. Its cells are under 1/200 of a deviation wide,
// so interpolating through the kinks costs nothing that shows.
func (p *payoff) tabulate(factor Factor) error {
	const fewOptions, nodes = 12, 4096
	expiry := p.options[0].Expiry
	if len(p.options) <= fewOptions || expiry <= scenario.SameTime {
		return nil
	}
	l, err := factor.lattice(expiry, Resolution{MaxNodes: planeNodesX * planeNodesV})
	if err != nil {
		return err
	}
	p.grid = pde.Grid{X: l.X.Resized(nodes)}
	p.table = make([]float64, nodes)
	addPayoffs(p.table, p.options, p.grid.X.Nodes, make([]float64, nodes))
	p.options = nil
	return nil
}

// addPayoffs adds Σ weight·max(gain(x), 0) to dst.
func addPayoffs(dst []float64, options []European, x, scratch []float64) {
	for _, o := range options {
		o.Gain.Evaluate(scratch, x)
		vec.Ramp(scratch, scratch, 1, 0, 1)
		vec.AddScaled(dst, dst, scratch, o.Weight)
	}
}

// AddTo makes it a position.
func (p *Europeans) AddTo(l valuation.Ledger, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	value, scratch := b.Scratch(), b.Scratch()

	// Before their expiries, the options are worth today's number and then what the tables say.
	for _, g := range p.groups {
		today := min(max(g.today, p.low), p.high)
		vec.Affine(l.Value[0], l.Value[0], 1, today/l.Dates[0].Curve)
		for k := 1; k < len(g.dates); k++ {
			x, v := p.factor.state(b, g.dates[k].Slot)
			g.grid.Read(value, g.tables[k], x, v, b.Arena())
			vec.Clamp(value, value, p.low, p.high)
			l.AddCurveDiscounted(k, value)
		}
	}

	// At expiry they pay, which matters on a valuation date or inside a margin period.
	for i := range p.payoffs {
		payoff := &p.payoffs[i]
		x, _ := p.factor.state(b, payoff.Slot)
		if payoff.table != nil {
			payoff.grid.Read(value, payoff.table, x, nil, b.Arena())
			vec.Clamp(value, value, p.low, p.high)
		} else {
			vec.Fill(value, 0)
			addPayoffs(value, payoff.options, x, scratch)
		}
		l.Pay(payoff.Settlement, value, b)
	}
}
