package booking

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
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
	shared   linear.Shared

	// The positions that need lattices: those of the netting set, and those of single trades.
	netted, alone []option.Solvable

	claims, separate int   // counts, for the limits
	err              error // the first that came up away from the trade at fault, or from none
}

func newClerk(m *scenario.Market, c *valuation.Calendar, ms *models, settings Settings) *clerk {
	shared := linear.Shared{Calendar: c, Settlements: valuation.NewSettlements(m, c), Fixings: linear.NewFixings(ms.gaussian)}
	return &clerk{Book: &Book{Calendar: c, fixings: shared.Fixings}, market: m, models: ms, settings: settings, shared: shared}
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
	k.total = total.close(&k.netted)
	k.Events = valuation.MergeEvents(total.events)
	k.shared.Settlements.Fix()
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
		case claim.Cash, claim.Coupon, claim.Delivery, claim.European, claim.Right:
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
	right, isRight := c.(claim.Right)
	if isRight && (len(right.Exercises) > 1 || right.Settlement == claim.Physical) {
		return k.enterRight(right, index, desks)
	}
	for _, d := range desks {
		d.add(c, index)
	}
	return nil
}

// enterRight enters a right that needs a position of its own, since what is left of it depends on the path.
func (k *clerk) enterRight(r claim.Right, index int, desks []*desk) error {
	factor, last := k.models.factor(r), r.Exercises[len(r.Exercises)-1]
	exercises := make([]option.Exercise, len(r.Exercises))
	for j, e := range r.Exercises {
		exercises[j] = option.Exercise{Time: e.Time, Gain: factor.Gain(k.net(e.Into), e.Time, last.Time)}
		if j < len(exercises)-1 {
			exercises[j].Waiting = factor.Gain(k.net(last.Into), e.Time, last.Time)
		}
		event := option.Event(factor, e.Time, holder(r)/float64(len(exercises)), exercises[j].Gain)
		desks[0].events = append(desks[0].events, event)
		var err error
		exercises[j].Delivered, err = k.delivered(r, e, index)
		if err != nil {
			return err
		}
	}
	p := option.NewRight(k.market, factor, k.Calendar, holder(r), exercises)
	k.netted = append(k.netted, p)
	k.noteDeliveries(r, desks[0])
	k.keepApart(p, desks)
	return nil
}

// noteDeliveries adds to a desk the events of what a right may deliver.
func (k *clerk) noteDeliveries(r claim.Right, d *desk) {
	if r.Settlement != claim.Physical {
		return
	}
	chance := 0.5 / float64(len(r.Exercises)) // of each exercise, roughly
	for _, e := range r.Exercises {
		for _, event := range k.net(e.Into).Events() {
			event.Value *= chance * holder(r)
			event.Delta *= chance * holder(r)
			event.Size *= chance
			d.events = append(d.events, event)
		}
	}
}

// holder returns the sign with which we have what a right's holder has.
func holder(r claim.Right) float64 {
	if r.Short {
		return -1
	}
	return 1
}

func (k *clerk) net(claims []claim.Claim) *linear.Net {
	net := linear.NewNet(k.market, k.models.gaussian)
	for _, c := range claims {
		net.Add(c)
	}
	return net
}

// delivered returns the positions that an exercise hands over, or nil if it pays cash.
func (k *clerk) delivered(r claim.Right, e claim.Exercise, index int) ([]valuation.Position, error) {
	if r.Settlement != claim.Physical || k.Before(e.Time) == len(k.Dates) {
		return nil, nil
	}
	d := k.newDesk()
	for _, c := range e.Into {
		if k.models.nets(c) {
			d.add(c, index)
			continue
		}
		p, err := asFlows(c).Book(k.market, k.Calendar, index)
		if err != nil {
			return nil, err
		}
		d.positions = append(d.positions, p)
	}
	k.countSeparate()
	return d.close(nil), nil
}

// enterAsFlows enters a claim that does not net.
func (k *clerk) enterAsFlows(c claim.Claim, index int, desks []*desk) error {
	r, isRight := c.(claim.Right)
	if !isRight || len(r.Exercises) == 1 && r.Settlement == claim.InCash {
		return k.enterFlows(asFlows(c), index, desks)
	}
	delivered := make([][]valuation.Position, len(r.Exercises))
	for j, e := range r.Exercises {
		var err error
		delivered[j], err = k.delivered(r, e, index)
		if err != nil {
			return err
		}
	}
	k.noteDeliveries(r, desks[0])
	flows := func(m *scenario.Market) ([]opaque.Flow, error) {
		alternatives := alternatives(m, r)
		for j := range alternatives {
			alternatives[j].Delivered = delivered[j]
		}
		return alternatives, nil
	}
	return k.enterFlows(opaque.Trade{Flows: flows, Holder: holder(r)}, index, desks)
}

func (k *clerk) enterFlows(trade opaque.Trade, index int, desks []*desk) error {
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
