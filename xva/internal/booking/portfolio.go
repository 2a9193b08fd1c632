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

// portfolio nets what is added to it: a netting set, one trade, or what an exercise delivers.
type portfolio struct {
	*booker
	buckets   []*bucket // by currency; nil where it has nothing
	pool      opaque.Pool
	positions []valuation.Position // those that net with nothing
	events    []valuation.Event

	// The calls and puts, by strike, in the order in which they came.
	strikes     []strike
	strikeIndex map[optionTerms]int
	// Those that have a formula, by pair, likewise.
	pairs    []*option.Pair
	vanillas map[*option.Pair][]option.Vanilla
}

// optionTerms are those on which calls and puts net.
type optionTerms struct {
	asset, currency string
	strike, expiry  float64
}

// strike is the net quantities of the options with the same terms.
type strike struct {
	optionTerms
	calls, puts float64
	trade       int // the first, to blame
}

func (s strike) options() [2]claim.European {
	call := claim.European{Asset: s.asset, Currency: s.currency, Strike: s.strike, Expiry: s.expiry, Quantity: s.calls}
	put := call
	put.Quantity, put.Put = s.puts, true
	return [2]claim.European{call, put}
}

func (k *booker) newPortfolio() *portfolio {
	pf := &portfolio{booker: k, buckets: make([]*bucket, len(k.currencies))}
	pf.strikeIndex = map[optionTerms]int{}
	pf.vanillas = map[*option.Pair][]option.Vanilla{}
	return pf
}

func (pf *portfolio) bucket(currency int) *bucket {
	if pf.buckets[currency] == nil {
		pf.buckets[currency] = newBucket(pf.inCurrency(currency))
	}
	return pf.buckets[currency]
}

// add adds a claim that nets, and needs no position of its own, of the trade with an index.
func (pf *portfolio) add(c claim.Claim, index int) {
	currency := pf.models.currency(c)
	switch c := c.(type) {
	case claim.European:
		pf.addEuropean(c, index)
		return
	case claim.Caplet:
		pf.bucket(currency).addCaplet(c, pf.models.rates[currency])
		return
	case claim.Right: // it has one exercise, in cash, so it is a European option
		factor := pf.models.factor(c)
		e := c.Exercises[0]
		b := pf.bucket(currency)
		gain := factor.Gain(b.net(e.Into), e.Time, option.Span*e.Time)
		b.addOption(factor, option.European{Expiry: e.Time, Weight: holder(c), Gain: gain}, e.Time)
		return
	case claim.Delivery:
		if currency == mixed { // it exchanges two currencies
			pf.add(claim.Cash{Time: c.Time, Amount: c.Quantity, Currency: c.Asset}, index)
			pf.add(claim.Cash{Time: c.Time, Amount: -c.Quantity * c.Strike}, index)
			return
		}
	}
	pf.bucket(currency).linear.Add(c)
}

// forward returns an option's forward price, and today's value in the base of a unit of its currency at the expiry.
func (pf *portfolio) forward(c claim.European) (forward, unit float64) {
	price, _ := priceOf(pf.market.World(), c.Asset, c.Currency) // it nets
	unitOf := func(currency int) float64 {
		m := pf.market.In(currency)
		return m.Currency().Spot * m.Discount(c.Expiry)
	}
	forward = unitOf(price.Currency) / unitOf(price.currency)
	if price.Part != scenario.NoPart {
		_, own := pf.market.Forward(c.Asset, c.Expiry)
		forward *= own
	}
	return forward, unitOf(price.currency)
}

func (pf *portfolio) addEuropean(c claim.European, index int) {
	pf.forward(c) // a bad curve is then blamed on this trade
	key := optionTerms{c.Asset, c.Currency, c.Strike, c.Expiry}
	i, found := pf.strikeIndex[key]
	if !found {
		i = len(pf.strikes)
		pf.strikeIndex[key] = i
		pf.strikes = append(pf.strikes, strike{optionTerms: key, trade: index})
	}
	if c.Put {
		pf.strikes[i].puts += c.Quantity
	} else {
		pf.strikes[i].calls += c.Quantity
	}
}

// addStrike adds a strike's options. Where calls offset puts on an asset they make a forward, which is exact.
func (pf *portfolio) addStrike(s strike) {
	currency := pf.models.assetCurrency(s.asset, s.currency)
	if s.calls*s.puts < 0 && currency != mixed {
		forwards := math.Copysign(min(math.Abs(s.calls), math.Abs(s.puts)), s.calls)
		s.calls, s.puts = s.calls-forwards, s.puts+forwards
		delivery := claim.Delivery{Asset: s.asset, Time: s.expiry, Quantity: forwards, Strike: s.strike}
		pf.bucket(currency).linear.Add(delivery)
	}
	for _, c := range s.options() {
		if c.Quantity == 0 {
			continue
		}
		// A formula is best, then a lattice, then flows.
		pair := pf.models.pair(c)
		if pair != nil {
			pf.addVanilla(c, pair)
			continue
		}
		added := pf.addToLattice(c, pf.bucket(currency))
		if !added {
			pf.addAsFlows(c, s.trade)
		}
	}
}

func (pf *portfolio) addVanilla(c claim.European, pair *option.Pair) {
	if pf.vanillas[pair] == nil {
		pf.pairs = append(pf.pairs, pair)
	}
	forward, unit := pf.forward(c)
	v := option.Vanilla{Expiry: c.Expiry, Strike: c.Strike / forward, Weight: c.Quantity * forward * unit, Put: c.Put}
	pf.vanillas[pair] = append(pf.vanillas[pair], v)
	pf.events = append(pf.events, v.Event())
}

// addToLattice adds an option if its asset has a lattice, and reports whether it has.
func (pf *portfolio) addToLattice(c claim.European, b *bucket) bool {
	part, forward := b.market.Forward(c.Asset, c.Expiry)
	discount := b.market.Discount(c.Expiry)
	factor := pf.models.assets[part]
	if factor == nil {
		return false
	}
	gain := linear.Line{Level: -discount * c.Strike, Slope: discount * forward}
	if c.Put {
		gain = linear.Line{Level: -gain.Level, Slope: -gain.Slope}
	}
	european := option.European{Expiry: c.Expiry, Weight: c.Quantity, Gain: option.OnLattice(factor, gain, c.Expiry)}
	b.addOption(factor, european, c.Expiry)
	return true
}

func (pf *portfolio) addAsFlows(c claim.European, index int) {
	if pf.err != nil {
		return
	}
	if err := pf.enterFlows(asFlows(c), index, []*portfolio{pf}); err != nil {
		pf.err = &opaque.Error{Index: index, Err: err}
	}
}

// close returns the portfolio's positions, which is never nil. It tells the book what they still need,
// and lists those that need lattices.
func (pf *portfolio) close(solvables *[]option.Solvable) []valuation.Position {
	for _, s := range pf.strikes {
		pf.addStrike(s)
	}
	positions := []valuation.Position{}
	for _, b := range pf.buckets {
		if b != nil {
			netted, events := b.close(pf.booker, solvables)
			positions = append(positions, netted...)
			pf.events = append(events, pf.events...)
		}
	}
	for _, pair := range pf.pairs {
		p := option.NewExchange(pair, pf.Calendar, pf.settlements, pf.vanillas[pair])
		positions = append(positions, p)
		pf.planners = append(pf.planners, p)
	}
	hasFlows := pf.pool.Close(pf.market)
	if hasFlows {
		positions = append(positions, &pf.pool)
		pf.fits = append(pf.fits, &pf.pool)
	}
	return append(positions, pf.positions...)
}

// delivers reports whether the portfolio has deliveries of a part that need no model. It must be closed.
func (pf *portfolio) delivers(part int) bool {
	for _, b := range pf.buckets {
		if b != nil && b.linear.Delivers(part) {
			return true
		}
	}
	return false
}
