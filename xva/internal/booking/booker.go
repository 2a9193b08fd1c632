package booking

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Limits on a netting set.
const (
	maxClaims     = 25_000_000
	maxValuations = 10_000_000 // the positions that do not net, times the dates
)

// booker fills a book.
type booker struct {
	*Book
	market   *scenario.Market
	models   *models
	settings Settings

	settlements *valuation.Settlements
	currencies  []*currencyContext // by currency; nil until it is needed
	original    *booker            // whose dates and fixings this one takes over, or nil
	regressed   []int              // the parts that regressed flows ask for

	// The positions that need lattices: those of the netting set, and those of single trades.
	netted, alone []option.Solvable

	claims, separate int   // the numbers of claims, and of positions that do not net
	err              error // the first that came up away from the trade at fault, or from none
}

func newBooker(m *scenario.Market, c *valuation.Calendar, ms *models, settings Settings) *booker {
	k := &booker{Book: &Book{Calendar: c}, market: m, models: ms, settings: settings}
	k.settlements = valuation.NewSettlements(m, c)
	k.currencies = make([]*currencyContext, len(ms.world.Currencies))
	if settings.KeepsParts {
		k.Parts = &Parts{booker: k}
	}
	return k
}

// book enters each trade in the netting set's portfolio, and if asked in one of its own.
func (k *booker) book(trades []Trade) error {
	total := k.newPortfolio()
	for i, trade := range trades {
		portfolios := []*portfolio{total}
		if k.settings.ByTrade {
			portfolios = append(portfolios, k.newPortfolio())
		}
		err := k.enter(trade, i, portfolios)
		err = cmp.Or(err, k.market.Err())
		if err != nil {
			return &opaque.Error{Index: i, Err: err}
		}
		if k.settings.ByTrade {
			k.byTrade = append(k.byTrade, portfolios[1].close(&k.alone))
		}
		if k.err != nil {
			return k.err
		}
	}
	return k.finish(total)
}

// finish closes the netting set's portfolio, and fills in what depends on all the trades.
func (k *booker) finish(total *portfolio) error {
	if k.Parts != nil {
		k.Parts.keepLinear(total) // before closing empties the nets
	}
	k.total = total.close(&k.netted)
	if k.Parts != nil {
		for _, p := range k.netted {
			k.Parts.Tables += p.Tables()
		}
	}
	k.Events = valuation.MergeEvents(total.events)
	regressed := slices.Compact(slices.Sorted(slices.Values(k.regressed)))
	k.Mixed = slices.DeleteFunc(regressed, func(part int) bool { return !total.delivers(part) })
	k.settlements.Fix()
	err := k.market.Err()
	if k.err == nil && err != nil {
		return fmt.Errorf("xva: %w", err)
	}
	return k.err
}

// enter puts a trade in some portfolios: as claims if they all net, and otherwise as flows.
// One that is nothing but claims is taken claim by claim.
func (k *booker) enter(trade Trade, index int, portfolios []*portfolio) error {
	if trade.Claims == nil && trade.Flows == nil {
		return check.Missing("the trade")
	}
	if trade.Flows != nil && (trade.Claims == nil || k.settings.AlwaysRegress) {
		return k.enterFlows(*trade.Flows, index, portfolios)
	}
	claims, err := trade.Claims()
	k.claims += len(claims)
	err = cmp.Or(
		err,
		check.Within("the number of claims in the netting set", k.claims, 0, maxClaims),
		Validate(claims),
	)
	if err != nil {
		return err
	}

	// A trade that has flows of its own is never split between the two ways.
	needsFlows := func(c claim.Claim) bool { return k.settings.AlwaysRegress || !k.models.nets(c) }
	allNet := !slices.ContainsFunc(claims, needsFlows)
	if trade.Flows != nil && !allNet {
		return k.enterFlows(*trade.Flows, index, portfolios)
	}
	for _, c := range claims {
		if !allNet && needsFlows(c) {
			err = k.enterAsFlows(c, index, portfolios)
		} else {
			err = k.enterClaim(c, index, portfolios)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Validate reports the first fault in some claims.
func Validate(claims []claim.Claim) error {
	for i, c := range claims {
		var err error
		switch c.(type) {
		case claim.Cash, claim.Coupon, claim.Caplet, claim.Delivery, claim.European, claim.Right:
			err = c.Validate()
		default:
			err = check.Invalid("the claim", fmt.Sprintf("a %T", c), "a value of one of the types in package claim")
		}
		if err != nil {
			return fmt.Errorf("its Claims[%d]: %w", i, err)
		}
	}
	return nil
}

// enterClaim enters a claim that nets.
func (k *booker) enterClaim(c claim.Claim, index int, portfolios []*portfolio) error {
	if k.Parts != nil {
		k.Parts.keepOption(c)
	}
	right, isRight := c.(claim.Right)
	if isRight && (len(right.Exercises) > 1 || right.Settlement == claim.Physical) {
		return k.enterRight(right, index, portfolios)
	}
	for _, pf := range portfolios {
		pf.add(c, index)
	}
	return nil
}

// enterFlows enters a trade that is known by its flows: in each portfolio's pool if it can share regressions, and
// otherwise apart.
func (k *booker) enterFlows(trade opaque.Trade, index int, portfolios []*portfolio) error {
	k.IsOpaque = true
	if k.settings.AlwaysRegress {
		trade.Value = nil
	}
	p, err := trade.Book(k.market, k.Calendar, index)
	if err != nil {
		return err
	}
	for _, t := range p.Times() {
		portfolios[0].events = append(portfolios[0].events, valuation.Event{Time: t, IsOpaque: true})
	}
	if trade.Holder != 0 {
		k.Exercised = append(k.Exercised, p.Assets()...)
	}
	if p.NeedsFit() {
		k.regressed = append(k.regressed, p.Assets()...)
	}
	if p.Poolable() {
		for _, pf := range portfolios {
			pf.pool.Add(p)
		}
		return nil
	}
	if p.NeedsFit() {
		k.fits = append(k.fits, p)
	}
	k.keepApart(p, portfolios)
	return nil
}

// keepApart puts in some portfolios a position that nets with nothing.
func (k *booker) keepApart(p valuation.Position, portfolios []*portfolio) {
	k.countSeparate()
	for _, pf := range portfolios {
		pf.positions = append(pf.positions, p)
	}
}

// countSeparate counts a position that nets with nothing, against the limit.
func (k *booker) countSeparate() {
	k.separate++
	limit := maxValuations
	if k.settings.ByTrade { // an option may then be valued twice
		limit *= 2
	}
	k.err = cmp.Or(k.err, check.Within("xva: positions times dates", k.separate*len(k.Dates), 0, limit))
}
