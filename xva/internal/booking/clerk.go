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

// clerk fills a book.
type clerk struct {
	*Book
	market   *scenario.Market
	models   *models
	settings Settings

	settlements *valuation.Settlements
	offices     []*office // by currency; nil until it is needed
	original    *clerk    // whose dates and fixings this one takes over, or nil
	regressed   []int     // the parts that regressed flows ask for

	// The positions that need lattices: those of the netting set, and those of single trades.
	netted, alone []option.Solvable

	claims, separate int   // counts, for the limits
	err              error // the first that came up away from the trade at fault, or from none
}

func newClerk(m *scenario.Market, c *valuation.Calendar, ms *models, settings Settings) *clerk {
	k := &clerk{Book: &Book{Calendar: c}, market: m, models: ms, settings: settings}
	k.settlements, k.offices = valuation.NewSettlements(m, c), make([]*office, len(ms.world.Currencies))
	if settings.KeepsParts {
		k.Parts = &Parts{clerk: k}
	}
	return k
}

func (k *clerk) book(trades []Trade) error {
	total := k.newDesk()
	for i, trade := range trades {
		desks := []*desk{total}
		if k.settings.ByTrade {
			desks = append(desks, k.newDesk())
		}
		err := k.enter(trade, i, desks)
		if err = cmp.Or(err, k.market.Err()); err != nil {
			return &opaque.Error{Index: i, Err: err}
		}
		if k.settings.ByTrade {
			k.byTrade = append(k.byTrade, desks[1].close(&k.alone))
		}
		if k.err != nil {
			return k.err
		}
	}
	if k.Parts != nil {
		k.Parts.keepLinear(total)
	}
	k.total = total.close(&k.netted)
	for i := 0; k.Parts != nil && i < len(k.netted); i++ {
		k.Parts.Tables += k.netted[i].Tables()
	}
	k.Events = valuation.MergeEvents(total.events)
	regressed := slices.Compact(slices.Sorted(slices.Values(k.regressed)))
	k.Mixed = slices.DeleteFunc(regressed, func(part int) bool { return !total.delivers(part) })
	k.settlements.Fix()
	if err := k.market.Err(); k.err == nil && err != nil {
		return fmt.Errorf("xva: %w", err)
	}
	return k.err
}

// enter puts a trade on some desks: as claims if they all net, and otherwise as flows.
// One that is nothing but claims is taken claim by claim.
func (k *clerk) enter(trade Trade, index int, desks []*desk) error {
	if trade.Claims == nil && trade.Flows == nil {
		return check.Missing("the trade")
	}
	if trade.Flows != nil && (trade.Claims == nil || k.settings.AlwaysRegress) {
		return k.enterFlows(*trade.Flows, index, desks)
	}
	claims, err := trade.Claims()
	k.claims += len(claims)
	err = cmp.Or(err, check.Within("the number of claims in the netting set", k.claims, 0, maxClaims), Validate(claims))
	if err != nil {
		return err
	}
	needsFlows := func(c claim.Claim) bool { return k.settings.AlwaysRegress || !k.models.nets(c) }
	if trade.Flows != nil && slices.ContainsFunc(claims, needsFlows) {
		return k.enterFlows(*trade.Flows, index, desks)
	}
	for _, c := range claims {
		if needsFlows(c) {
			err = k.enterAsFlows(c, index, desks)
		} else {
			err = k.enterClaim(c, index, desks)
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
func (k *clerk) enterClaim(c claim.Claim, index int, desks []*desk) error {
	if k.Parts != nil {
		k.Parts.keepOption(c)
	}
	right, isRight := c.(claim.Right)
	if isRight && (len(right.Exercises) > 1 || right.Settlement == claim.Physical) {
		return k.enterRight(right, index, desks)
	}
	for _, d := range desks {
		d.add(c, index)
	}
	return nil
}

func (k *clerk) enterFlows(trade opaque.Trade, index int, desks []*desk) error {
	k.IsOpaque = true
	if k.settings.AlwaysRegress {
		trade.Value = nil
	}
	p, err := trade.Book(k.market, k.Calendar, index)
	if err != nil {
		return err
	}
	for _, t := range p.Times() {
		desks[0].events = append(desks[0].events, valuation.Event{Time: t, IsOpaque: true})
	}
	if trade.Holder != 0 {
		k.Exercised = append(k.Exercised, p.Assets()...)
	}
	if p.NeedsFit() {
		k.regressed = append(k.regressed, p.Assets()...)
	}
	if p.Poolable() {
		for _, d := range desks {
			d.pool.Add(p)
		}
		return nil
	}
	if p.NeedsFit() {
		k.fits = append(k.fits, p)
	}
	k.keepApart(p, desks)
	return nil
}

// keepApart puts on some desks a position that nets with nothing.
func (k *clerk) keepApart(p valuation.Position, desks []*desk) {
	k.countSeparate()
	for _, d := range desks {
		d.positions = append(d.positions, p)
	}
}

func (k *clerk) countSeparate() {
	k.separate++
	limit := maxValuations
	if k.settings.ByTrade { // an option may then be valued twice
		limit *= 2
	}
	k.err = cmp.Or(k.err, check.Within("xva: positions times dates", k.separate*len(k.Dates), 0, limit))
}
