package booking

import (
	"math"

	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// desk nets what is added to it: a netting set, one trade, or what an exercise delivers.
type desk struct {
	*clerk
	branches  []*branch // by currency; nil where it has nothing
	pool      opaque.Pool
	positions []valuation.Position // those that net with nothing
	events    []valuation.Event

	// The calls and puts, by strike, in the order in which they came.
	strikes     []strike
	strikeIndex map[terms]int
	// Those that have a formula, by pair, likewise.
	pairs    []*option.Pair
	vanillas map[*option.Pair][]option.Vanilla
}

type terms struct {
	asset, currency string
	strike, expiry  float64
}

// strike is the net quantities of the options with the same terms.
type strike struct {
	terms
	calls, puts float64
	trade       int // the first, to blame
}

func (s strike) options() [2]claim.European {
	call := claim.European{Asset: s.asset, Currency: s.currency, Strike: s.strike, Expiry: s.expiry, Quantity: s.calls}
	put := call
	put.Quantity, put.Put = s.puts, true
	return [2]claim.European{call, put}
}

func (k *clerk) newDesk() *desk {
	d := &desk{clerk: k, branches: make([]*branch, len(k.offices))}
	d.strikeIndex, d.vanillas = map[terms]int{}, map[*option.Pair][]option.Vanilla{}
	return d
}

func (d *desk) branch(currency int) *branch {
	if d.branches[currency] == nil {
		d.branches[currency] = newBranch(d.office(currency))
	}
	return d.branches[currency]
}

// add adds a claim that nets, and needs no position of its own, of the trade with an index.
func (d *desk) add(c claim.Claim, index int) {
	currency := d.models.currency(c)
	switch c := c.(type) {
	case claim.European:
		d.addEuropean(c, index)
		return
	case claim.Caplet:
		d.branch(currency).addCaplet(c, d.models.rates[currency])
		return
	case claim.Right:
		factor, e, b := d.models.factor(c), c.Exercises[0], d.branch(currency)
		gain := factor.Gain(b.net(e.Into), e.Time, option.Span*e.Time)
		b.addOption(factor, option.European{Expiry: e.Time, Weight: holder(c), Gain: gain}, e.Time)
		return
	case claim.Delivery:
		if currency == mixed { // it exchanges two currencies
			d.add(claim.Cash{Time: c.Time, Amount: c.Quantity, Currency: c.Asset}, index)
			d.add(claim.Cash{Time: c.Time, Amount: -c.Quantity * c.Strike}, index)
			return
		}
	}
	d.branch(currency).linear.Add(c)
}

// forward returns an option's forward price, and today's value in the base of a unit of its currency at the expiry.
func (d *desk) forward(c claim.European) (forward, unit float64) {
	price, _ := priceOf(d.market.World(), c.Asset, c.Currency) // it nets
	unitOf := func(currency int) float64 {
		m := d.market.In(currency)
		return m.Currency().Spot * m.Discount(c.Expiry)
	}
	forward = unitOf(price.Currency) / unitOf(price.currency)
	if price.Part != scenario.NoPart {
		_, own := d.market.Forward(c.Asset, c.Expiry)
		forward *= own
	}
	return forward, unitOf(price.currency)
}

func (d *desk) addEuropean(c claim.European, index int) {
	d.forward(c) // a bad curve is then blamed on this trade
	key := terms{c.Asset, c.Currency, c.Strike, c.Expiry}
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

// addStrike adds a strike's options. Where calls offset puts on an asset they make a forward, which is exact.
func (d *desk) addStrike(s strike) {
	currency := d.models.assetCurrency(s.asset, s.currency)
	if s.calls*s.puts < 0 && currency != mixed {
		forwards := math.Copysign(min(math.Abs(s.calls), math.Abs(s.puts)), s.calls)
		s.calls, s.puts = s.calls-forwards, s.puts+forwards
		d.branch(currency).linear.Add(claim.Delivery{Asset: s.asset, Time: s.expiry, Quantity: forwards, Strike: s.strike})
	}
	for _, c := range s.options() {
		if c.Quantity == 0 {
			continue
		}
		if pair := d.models.pair(c); pair != nil {
			d.addVanilla(c, pair)
		} else if !d.addToLattice(c, d.branch(currency)) {
			d.addAsFlows(c, s.trade)
		}
	}
}

func (d *desk) addVanilla(c claim.European, pair *option.Pair) {
	if d.vanillas[pair] == nil {
		d.pairs = append(d.pairs, pair)
	}
	forward, unit := d.forward(c)
	v := option.Vanilla{Expiry: c.Expiry, Strike: c.Strike / forward, Weight: c.Quantity * forward * unit, Put: c.Put}
	d.vanillas[pair], d.events = append(d.vanillas[pair], v), append(d.events, v.Event())
}

// addToLattice reports whether the option's asset has one.
func (d *desk) addToLattice(c claim.European, b *branch) bool {
	part, forward := b.market.Forward(c.Asset, c.Expiry)
	factor, discount := d.models.assets[part], b.market.Discount(c.Expiry)
	if factor == nil {
		return false
	}
	gain := linear.Line{Level: -discount * c.Strike, Slope: discount * forward}
	if c.Put {
		gain = linear.Line{Level: -gain.Level, Slope: -gain.Slope}
	}
	b.addOption(factor, option.European{Expiry: c.Expiry, Weight: c.Quantity, Gain: option.OnLattice(factor, gain, c.Expiry)}, c.Expiry)
	return true
}

func (d *desk) addAsFlows(c claim.European, index int) {
	if d.err != nil {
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
	positions := []valuation.Position{}
	for _, b := range d.branches {
		if b != nil {
			netted, events := b.close(d.clerk, solvables)
			positions, d.events = append(positions, netted...), append(events, d.events...)
		}
	}
	for _, pair := range d.pairs {
		p := option.NewExchange(pair, d.Calendar, d.settlements, d.vanillas[pair])
		positions, d.planners = append(positions, p), append(d.planners, p)
	}
	if d.pool.Close(d.market) {
		positions, d.fits = append(positions, &d.pool), append(d.fits, &d.pool)
	}
	return append(positions, d.positions...)
}

// delivers reports whether the desk has deliveries of a part that need no model. It must be closed.
func (d *desk) delivers(part int) bool {
	for _, b := range d.branches {
		if b != nil && b.linear.Delivers(part) {
			return true
		}
	}
	return false
}
