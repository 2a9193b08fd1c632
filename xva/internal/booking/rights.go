package booking

import (
	"slices"

	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// enterRight enters a right that needs a position of its own, since what is left of it depends on the path.
func (k *booker) enterRight(r claim.Right, index int, portfolios []*portfolio) error {
	factor := k.models.factor(r)
	last := r.Exercises[len(r.Exercises)-1]
	cc := k.inCurrency(k.models.currency(r))
	exercises := make([]option.Exercise, len(r.Exercises))
	for j, e := range r.Exercises {
		exercises[j] = option.Exercise{Time: e.Time, Gain: factor.Gain(cc.net(e.Into), e.Time, last.Time)}
		if j < len(exercises)-1 {
			exercises[j].Waiting = factor.Gain(cc.net(last.Into), e.Time, last.Time)
		}
		event := option.Event(factor, e.Time, holder(r)/float64(len(exercises)), exercises[j].Gain)
		portfolios[0].events = append(portfolios[0].events, cc.eventInBase(event))
		var err error
		exercises[j].Delivered, err = k.delivered(r, e, index)
		if err != nil {
			return err
		}
	}
	p := option.NewRight(cc.market, factor, cc.shared.Calendar, holder(r), exercises)
	k.netted = append(k.netted, p)
	part := slices.Index(k.models.assets, factor)
	if part >= 0 {
		k.Exercised = append(k.Exercised, part)
	}
	k.noteDeliveries(r, portfolios[0])
	k.keepApart(cc.inBase(p)[0], portfolios)
	return nil
}

// noteDeliveries adds to a portfolio the events of what a right may deliver.
func (k *booker) noteDeliveries(r claim.Right, pf *portfolio) {
	if r.Settlement != claim.Physical {
		return
	}
	chance := 0.5 / float64(len(r.Exercises)) // of each exercise, roughly
	for _, e := range r.Exercises {
		for _, event := range k.eventsOf(e.Into) {
			event.Value *= chance * holder(r)
			event.Delta *= chance * holder(r)
			event.Size *= chance
			pf.events = append(pf.events, event)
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

// eventsOf returns those of some linear claims, in the base.
func (k *booker) eventsOf(claims []claim.Claim) (events []valuation.Event) {
	pf := k.newPortfolio()
	for _, c := range claims {
		// Only an exchange of currencies has none of its own. Otherwise the claim has a bad name, which its flows
		// report.
		_, isDelivery := c.(claim.Delivery)
		if k.models.currency(c) != mixed || isDelivery && k.models.nets(c) {
			pf.add(c, 0)
		}
	}
	for _, b := range pf.buckets {
		if b == nil {
			continue
		}
		for _, e := range b.linear.Events() {
			events = append(events, b.eventInBase(e))
		}
	}
	return events
}

// delivered returns the positions that an exercise hands over, or nil if it pays cash.
func (k *booker) delivered(r claim.Right, e claim.Exercise, index int) ([]valuation.Position, error) {
	if r.Settlement != claim.Physical || k.Before(e.Time) == len(k.Dates) {
		return nil, nil
	}
	pf := k.newPortfolio()
	for _, c := range e.Into {
		if k.models.nets(c) {
			pf.add(c, index)
			continue
		}
		p, err := asFlows(c).Book(k.market, k.Calendar, index)
		if err != nil {
			return nil, err
		}
		pf.positions = append(pf.positions, p)
	}
	k.countSeparate()
	return pf.close(nil), nil
}

// enterAsFlows enters a claim that does not net.
func (k *booker) enterAsFlows(c claim.Claim, index int, portfolios []*portfolio) error {
	r, isRight := c.(claim.Right)
	if !isRight || len(r.Exercises) == 1 && r.Settlement == claim.InCash {
		return k.enterFlows(asFlows(c), index, portfolios)
	}
	delivered := make([][]valuation.Position, len(r.Exercises))
	for j, e := range r.Exercises {
		var err error
		delivered[j], err = k.delivered(r, e, index)
		if err != nil {
			return err
		}
	}
	k.noteDeliveries(r, portfolios[0])
	flows := func(m *scenario.Market) ([]opaque.Flow, error) {
		alternatives := alternatives(m, r)
		for j := range alternatives {
			alternatives[j].Delivered = delivered[j]
		}
		return alternatives, nil
	}
	return k.enterFlows(opaque.Trade{Flows: flows, Holder: holder(r)}, index, portfolios)
}
