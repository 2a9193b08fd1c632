package option

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// group is European options that share a lattice.
type group struct {
	options []European       // the longest first
	dates   []valuation.Date // those before the last expiry

	today  float64
	grid   pde.Grid
	tables [][]float64 // by date: the value of the options that expire later
}

// newGroups sorts options from the longest to the shortest, and groups those that expire after today.
func newGroups(c *valuation.Calendar, options []European) (groups []*group) {
	slices.SortStableFunc(options, func(a, b European) int { return cmp.Compare(b.Expiry, a.Expiry) })
	for _, o := range options {
		dates := c.Before(o.Expiry)
		if dates == 0 {
			break
		}
		if len(groups) == 0 || Span*o.Expiry < groups[len(groups)-1].options[0].Expiry {
			groups = append(groups, &group{dates: c.Dates[:dates]})
		}
		g := groups[len(groups)-1]
		g.options = append(g.options, o)
	}
	return groups
}

// byExpiry cuts options, which are in order, into runs of one expiry.
func byExpiry(options []European) (runs [][]European) {
	for len(options) > 0 {
		n := 1
		for n < len(options) && options[n].Expiry > options[0].Expiry-scenario.SameTime {
			n++
		}
		runs = append(runs, options[:n])
		options = options[n:]
	}
	return runs
}

// Limits on the lattice's error in today's value. Past the first share of the options' time values,
// it is refined. If it is then past the second share of their prices, it is given up.
const (
	acceptedError  = 1e-3
	toleratedError = 5e-3
	// Prices under this share of the options' sizes count as noise.
	negligiblePrice = 2e-5
)

// solve finds today's value and the tables.
func (g *group) solve(ctx context.Context, factor Factor, r Resolution) error {
	exact, err := g.price(factor)
	if err != nil {
		return err
	}
	if exact != nil && len(g.dates) == 1 { // no table is needed
		g.today = exact.value
		return nil
	}
	_, err = g.refine(ctx, factor, r, exact)
	return err
}

// refine solves on a lattice that gives any exact price, and returns its resolution.
func (g *group) refine(ctx context.Context, factor Factor, r Resolution, exact *price) (Resolution, error) {
	for range 2 { // as asked, and then fine
		l, err := factor.lattice(g.options[0].Expiry, r)
		if err != nil {
			return r, err
		}
		if err := g.sweep(ctx, l); err != nil {
			return r, err
		}
		g.today = l.today(g.tables[0])
		if !check.IsFinite(g.today) {
			break
		}
		if exact == nil {
			return r, nil
		}
		allowed := acceptedError * exact.timeValue
		if r.fineness == fine {
			allowed = toleratedError * exact.gross
		}
		if r.Unchecked || math.Abs(g.today-exact.value) <= allowed {
			g.today = exact.value
			return r, nil
		}
		r.fineness = fine
	}
	return r, ErrUnresolved
}

// price is today's value of some options, and the sums of their prices and of their time values,
// regardless of sign.
type price struct{ value, gross, timeValue float64 }

// price returns the group's by formula, or nil if that is not to be had.
func (g *group) price(factor Factor) (*price, error) {
	const mostExpiries = 128 // more would take longer than the solve
	runs := byExpiry(g.options)
	if len(runs) > mostExpiries {
		return nil, nil
	}
	total := new(price)
	for _, run := range runs {
		var gains []linear.Function
		for _, o := range run {
			gains = append(gains, o.Gain)
		}
		prices, err := factor.prices(run[0].Expiry, gains)
		if prices == nil {
			return nil, err
		}
		for i, o := range run {
			var intrinsic [1]float64
			inLevel(o.Gain).Evaluate(intrinsic[:], []float64{factor.start()})
			total.timeValue += math.Abs(o.Weight*(prices[i]-max(intrinsic[0], 0))) + negligiblePrice*o.Size
			total.value += o.Weight * prices[i]
			total.gross += math.Abs(o.Weight)*prices[i] + negligiblePrice*o.Size
		}
	}
	return total, nil
}

// sweep goes back from the last expiry to today, and keeps a table on each date.
func (g *group) sweep(ctx context.Context, l *lattice) error {
	s := newSweep(l)
	g.grid, g.tables = l.Grid, make([][]float64, len(g.dates))
	options := g.options
	for k, date := range slices.Backward(g.dates) {
		// The first n options expire after this date, and by the next.
		n := 0
		for n < len(options) && options[n].Expiry-scenario.SameTime > date.Time {
			n++
		}
		// Each expiry that is met exactly costs steps of its own.
		fewExpiries := 16
		if l.V != nil {
			fewExpiries = 3
		}
		runs := byExpiry(options[:n])
		if len(runs) > fewExpiries {
			s.spread(options[:n], date.Time)
		} else {
			for _, run := range runs {
				s.retreat(run[0].Expiry, date.Time)
				s.addOptions(run)
			}
			s.retreat(date.Time, date.Time)
		}
		g.tables[k] = slices.Clone(s.values)
		options = options[n:]
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}
