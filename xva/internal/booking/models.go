package booking

import (
	"errors"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// models knows which claims a world can value with no regression.
type models struct {
	world *scenario.World
	// gaussian holds each currency's rates. It has nil where they follow the curve, or another model.
	gaussian []mc.GaussianRate
	// The factors, by currency and by asset, are nil where options must be valued in another way.
	rates, assets []option.Factor
	pairs         map[priceIn]*option.Pair // nil where there is no formula
}

// priceIn is an underlying's price in a currency.
type priceIn struct {
	scenario.Underlying
	currency int
}

func newModels(world *scenario.World) (*models, error) {
	ms := &models{world: world, pairs: map[priceIn]*option.Pair{}}
	ms.gaussian = make([]mc.GaussianRate, len(world.Currencies))
	ms.rates = make([]option.Factor, len(world.Currencies))
	for i, c := range world.Currencies {
		gaussian, ok := ability.Own[mc.GaussianRate](c.Rates)
		if !ok {
			continue
		}
		// Its moments come with no error, so its parameters are checked here.
		if _, err := c.Rates.Bond(0, 0); err != nil {
			return nil, fmt.Errorf("xva: %s: %w", world.Parts()[c.RatesPart].Field, err)
		}
		ms.gaussian[i] = gaussian
		ms.rates[i] = option.NewRates(gaussian)
	}
	ms.assets = make([]option.Factor, len(world.Assets))
	for part, asset := range world.Assets {
		diffusion, ok := ability.Own[mc.Diffusion](asset.Process)
		if !ok || world.Currencies[asset.Currency].Rates != nil { // an option then has two factors or more
			continue
		}
		factor, err := option.NewAsset(part, diffusion)
		if errors.Is(err, errors.ErrUnsupported) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("xva: Assets[%d]: %w", part, err)
		}
		ms.assets[part] = factor
	}
	return ms, nil
}

// abandon stops using some factors.
func (ms *models) abandon(factors []option.Factor) {
	for _, list := range [...][]option.Factor{ms.rates, ms.assets} {
		for i, factor := range list {
			if slices.Contains(factors, factor) {
				list[i] = nil
			}
		}
	}
}

// baseFactors returns, by part, those whose lattices suit a flow in the base currency.
func (ms *models) baseFactors() []option.Factor {
	factors := make([]option.Factor, len(ms.world.Parts()))
	for part, p := range ms.world.Parts() {
		switch {
		case p.Currency != scenario.Base: // a flow in the base would read the exchange rate too
		case p.Kind == scenario.AssetPrice:
			factors[part] = ms.assets[part]
		case p.Kind == scenario.ShortRate:
			factors[part] = ms.rates[scenario.Base]
		}
	}
	return factors
}

// mixed is the currency of a claim that has several, or names something that the world lacks.
const mixed = -1

// currency returns the one in which a valid claim can be valued.
func (ms *models) currency(c claim.Claim) int {
	var currency int
	var err error
	switch c := c.(type) {
	case claim.Cash:
		currency, err = ms.world.Currency(c.Currency)
	case claim.Coupon:
		var projection scenario.Projection
		projection, err = ms.world.Projection(c.Index, c.Currency)
		currency = projection.Currency
	case claim.Caplet:
		return ms.currency(c.Coupon)
	case claim.Delivery:
		return ms.assetCurrency(c.Asset, "")
	case claim.European:
		return ms.assetCurrency(c.Asset, c.Currency)
	case claim.Right:
		return ms.rightCurrency(c)
	}
	if err != nil {
		return mixed
	}
	return currency
}

func (ms *models) assetCurrency(asset, currency string) int {
	price, err := priceOf(ms.world, asset, currency)
	if err != nil || price.Part == scenario.NoPart || price.currency != price.Currency {
		return mixed
	}
	return price.currency
}

func (ms *models) rightCurrency(r claim.Right) int {
	currency, isFirst := scenario.Base, true
	for _, exercise := range r.Exercises {
		for _, c := range exercise.Into {
			own := ms.currency(c)
			if own != currency && !isFirst {
				return mixed
			}
			currency, isFirst = own, false
		}
	}
	return currency
}

// priceOf returns what a European claim is on.
func priceOf(w *scenario.World, asset, currency string) (priceIn, error) {
	u, err := w.Underlying(asset)
	if err != nil || currency == "" {
		return priceIn{u, u.PricedIn()}, err
	}
	in, err := w.Currency(currency)
	return priceIn{u, in}, err
}

// isLinear reports whether a currency's cash and coupons net.
func (ms *models) isLinear(currency int) bool {
	return currency != mixed && (ms.world.Currencies[currency].Rates == nil || ms.gaussian[currency] != nil)
}

// nets reports whether a portfolio can take a valid claim. Calls and puts net by parity under any
// model, even if what is left of them must be valued as flows.
func (ms *models) nets(c claim.Claim) bool {
	currency := ms.currency(c)
	switch c := c.(type) {
	case claim.Delivery:
		u, err := ms.world.Underlying(c.Asset)
		if err == nil && u.Part == scenario.NoPart { // it exchanges two currencies
			return ms.isLinear(u.Currency) && ms.isLinear(scenario.Base)
		}
		// With no strike to discount, it needs nothing of the rates.
		return ms.isLinear(currency) || currency != mixed && c.Strike == 0
	case claim.Caplet:
		return currency != mixed && (ms.world.Currencies[currency].Rates == nil || ms.rates[currency] != nil)
	case claim.European:
		return ms.isLinear(currency) || ms.pair(c) != nil
	case claim.Right:
		return ms.factor(c) != nil
	}
	return ms.isLinear(currency)
}

// pair returns the lognormal price that an option is on. It is nil if there is none, or if a lattice would do.
func (ms *models) pair(c claim.European) *option.Pair {
	price, err := priceOf(ms.world, c.Asset, c.Currency)
	if err != nil {
		return nil
	}
	inOwnCurrency := price.Currency == price.currency
	if inOwnCurrency && (price.Part == scenario.NoPart || ms.world.Currencies[price.currency].Rates == nil) {
		return nil
	}
	pair, isKnown := ms.pairs[price]
	if !isKnown {
		pair = option.NewPair(ms.world, price.Underlying, price.currency)
		ms.pairs[price] = pair
	}
	return pair
}

// factor returns the one factor that a right depends on, or nil.
func (ms *models) factor(r claim.Right) option.Factor {
	currency := ms.rightCurrency(r)
	if currency == mixed {
		return nil
	}
	var names []string
	for _, exercise := range r.Exercises {
		for _, c := range exercise.Into {
			delivery, ok := c.(claim.Delivery)
			if ok && !slices.Contains(names, delivery.Asset) {
				names = append(names, delivery.Asset)
			}
		}
	}
	switch len(names) {
	case 0:
		return ms.rates[currency]
	case 1:
		part, _ := ms.world.Asset(names[0]) // it has a currency
		return ms.assets[part]
	}
	return nil
}
