package booking

import (
	"math"

	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// desk nets what is added to it: a netting set, one trade, or what an exercise delivers.
type desk struct {
	*clerk
	linear    *linear.Net
	pool      opaque.Pool
	positions []valuation.Position // those that net with nothing
	events    []valuation.Event

	// The calls and puts, by strike, in the order in which they came.
	strikes     []strike
	strikeIndex map[terms]int
	// Other European options, by factor, likewise.
	factors []option.Factor
	options map[option.Factor][]option.European
}

type terms struct {
	asset          string
	strike, expiry float64
}

// strike is the net quantities of the options with the same terms.
type strike struct {
	terms
	calls, puts float64
	trade       int // the first, to blame
}

func (k *clerk) newDesk() *desk {
	return &desk{clerk: k, linear: k.net(nil), strikeIndex: map[terms]int{}, options: map[option.Factor][]option.European{}}
}

// add adds a linear claim, or a European option in cash, of the trade with an index.
func (d *desk) add(c claim.Claim, index int) {
	switch c := c.(type) {
	case claim.European:
		d.addEuropean(c, index)
	case claim.Right:
		factor, e := d.models.factor(c), c.Exercises[0]
		d.addOption(factor, e.Time, holder(c), factor.Gain(d.net(e.Into), e.Time, option.Span*e.Time))
	default:
		d.linear.Add(c)
	}
}

func (d *desk) addEuropean(c claim.European, index int) {
	d.market.Forward(c.Asset, c.Expiry) // a bad curve is then blamed on this trade
	key := terms{c.Asset, c.Strike, c.Expiry}
	i, found := d.strikeIndex[key]
	if !found {
		i, d.strikeIndex[key] = len(d.strikes), len(d.strikes)
		d.strikes = append(d.strikes, strike{terms: key, trade: index})
	}
	if c.Put {
		d.strikes[i].puts += c.Quantity
	} else {
		d.strikes[i].calls += c.Quantity
	}
}

func (d *desk) addOption(factor option.Factor, expiry, weight float64, gain linear.Function) {
	if weight == 0 {
		return
	}
	if d.options[factor] == nil {
		d.factors = append(d.factors, factor)
	}
	size := math.Abs(weight) * option.Size(gain)
	d.events = append(d.events, option.Event(factor, expiry, weight, gain))
	d.options[factor] = append(d.options[factor], option.European{Expiry: expiry, Weight: weight, Gain: gain, Size: size})
}

// addStrike adds a strike's options. Where calls offset puts they make a forward, which is exact.
func (d *desk) addStrike(s strike) {
	if s.calls*s.puts < 0 {
		forwards := math.Copysign(min(math.Abs(s.calls), math.Abs(s.puts)), s.calls)
		s.calls, s.puts = s.calls-forwards, s.puts+forwards
		d.linear.Add(claim.Delivery{Asset: s.asset, Time: s.expiry, Quantity: forwards})
		d.linear.Add(claim.Cash{Time: s.expiry, Amount: -forwards * s.strike})
	}
	part, forward := d.market.Forward(s.asset, s.expiry)
	factor, discount := d.models.assets[part], d.market.Discount(s.expiry)
	if factor == nil {
		d.addAsFlows(claim.European{Asset: s.asset, Strike: s.strike, Expiry: s.expiry, Quantity: s.calls}, s.trade)
		d.addAsFlows(claim.European{Asset: s.asset, Strike: s.strike, Expiry: s.expiry, Quantity: s.puts, Put: true}, s.trade)
		return
	}
	call := linear.Line{Level: -discount * s.strike, Slope: discount * forward}
	put := linear.Line{Level: -call.Level, Slope: -call.Slope}
	d.addOption(factor, s.expiry, s.calls, option.OnLattice(factor, call, s.expiry))
	d.addOption(factor, s.expiry, s.puts, option.OnLattice(factor, put, s.expiry))
}

func (d *desk) addAsFlows(c claim.European, index int) {
	if c.Quantity == 0 || d.err != nil {
		return
	}
	if err := d.enterFlows(asFlows(c), index, []*desk{d}); err != nil {
		d.err = &opaque.Error{Index: index, Err: err}
	}
}

// close returns the desk's positions, which is never nil. It tells the book what they still need,
// and lists those that need lattices.
func (d *desk) close(solvables *[]option.Solvable) []valuation.Position {
	for _, s := range d.strikes {
		d.addStrike(s)
	}
	netted, events := d.linear.Positions(d.shared)
	d.events = append(events, d.events...)
	positions := append([]valuation.Position{}, netted...)
	for _, p := range positions {
		if planner, ok := p.(valuation.Planner); ok {
			d.planners = append(d.planners, planner)
		}
	}
	for _, factor := range d.factors {
		p := option.NewEuropeans(factor, d.Calendar, d.shared.Settlements, d.options[factor])
		positions, *solvables = append(positions, p), append(*solvables, p)
	}
	if d.pool.Close(d.market) {
		positions, d.fits = append(positions, &d.pool), append(d.fits, &d.pool)
	}
	return append(positions, d.positions...)
}
