package option

import (
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Payoff is any function of a factor's first variable, paid at a time.
type Payoff struct {
	Time   float64
	Amount linear.Function
}

// Values is what some payoffs are worth on the dates before they are paid.
type Values struct {
	groups []*group
	size   float64
}

// Value solves for some payoffs' values. It may return ErrUnresolved.
func Value(ctx context.Context, factor Factor, c *valuation.Calendar, payoffs []Payoff, maxNodes int) (*Values, error) {
	options := make([]European, len(payoffs))
	for i, p := range payoffs {
		options[i] = European{Expiry: p.Time, Weight: 1, Gain: p.Amount, isPayoff: true}
	}
	v := &Values{groups: newGroups(c, options)}
	for _, g := range v.groups {
		size, err := g.converge(ctx, factor, maxNodes)
		if err != nil {
			return nil, err
		}
		v.size += size
	}
	return v, nil
}

// Size returns that of today's value, and of its change over a small move of the factor.
func (v *Values) Size() float64 { return v.size }

// converge solves a group that has no formula to check it by. It halves the cells until today's
// value settles. The finer of two solutions has under a quarter of their difference as its error.
func (g *group) converge(ctx context.Context, factor Factor, maxNodes int) (size float64, err error) {
	const errorsInDifference = 4
	allowed := map[fineness]float64{
		usual: errorsInDifference * acceptedError,
		fine:  errorsInDifference * toleratedError,
	}
	for f := coarse; f <= fine; f++ {
		l, err := factor.lattice(g.options[0].Expiry, Resolution{MaxNodes: maxNodes, fineness: f})
		if err != nil {
			return 0, err
		}
		if err := g.sweep(ctx, l); err != nil {
			return 0, err
		}
		before := g.today
		g.today = l.today(g.tables[0])
		// Payoffs that offset each other may be worth nothing today, and still move.
		size = math.Abs(g.today)
		for _, x := range [...]float64{l.x0 - l.smallMove, l.x0 + l.smallMove} {
			size += math.Abs(l.At(g.tables[0], x, l.v0) - g.today)
		}
		if f > coarse && math.Abs(g.today-before) <= allowed[f]*size {
			return size, nil
		}
	}
	return 0, ErrUnresolved
}

// Read sets dst to the value of the payoffs after a date, at the points (x, v).
func (v *Values) Read(dst []float64, date int, x, variance []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	clear(dst)
	value := scratch.Take(len(dst))
	for _, g := range v.groups {
		if date < len(g.tables) {
			g.grid.Read(value, g.tables[date], x, variance, scratch)
			vec.AddScaled(dst, dst, value, 1)
		}
	}
}
