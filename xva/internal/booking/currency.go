package booking

import (
	"math"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// currencyContext is what all of a netting set's positions in one currency share.
type currencyContext struct {
	currency int
	market   *scenario.Market
	gaussian mc.GaussianRate
	shared   linear.Shared
}

// inCurrency returns the context of a currency, and makes it if need be.
func (k *booker) inCurrency(currency int) *currencyContext {
	if k.currencies[currency] == nil {
		cc := &currencyContext{currency: currency, market: k.market.In(currency), gaussian: k.models.gaussian[currency]}
		cc.shared = linear.Shared{Calendar: k.Calendar, Settlements: k.settlements}
		cc.shared.Fixings = linear.NewFixings(cc.gaussian)
		if k.original != nil {
			cc.shared.Fixings = k.original.inCurrency(currency).shared.Fixings
		}
		if currency != scenario.Base {
			cc.shared.Calendar = k.Calendar.In(cc.market)
		}
		k.currencies[currency] = cc
		k.fixings = append(k.fixings, cc.shared.Fixings)
	}
	return k.currencies[currency]
}

func (cc *currencyContext) net(claims []claim.Claim) *linear.Net {
	net := linear.NewNet(cc.market, cc.gaussian)
	for _, c := range claims {
		net.Add(c)
	}
	return net
}

// inBase returns positions of the currency as the netting set sees them.
func (cc *currencyContext) inBase(positions ...valuation.Position) []valuation.Position {
	if cc.currency == scenario.Base || len(positions) == 0 {
		return positions
	}
	foreign := valuation.Foreign{Currency: cc.currency, Calendar: cc.shared.Calendar, Positions: positions}
	return []valuation.Position{foreign}
}

// eventInBase does the same for an event, whose value then moves with the exchange rate too.
func (cc *currencyContext) eventInBase(e valuation.Event) valuation.Event {
	if cc.currency == scenario.Base {
		return e
	}
	const fxMove = linear.PriceMove / 2 // the usual size of an exchange rate's move, as a share of it
	spot := cc.market.Currency().Spot
	e.Delta = spot * (e.Delta + fxMove*e.Value)
	e.Size = spot * (e.Size + fxMove*math.Abs(e.Value))
	e.Value *= spot
	return e
}
