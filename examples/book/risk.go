package main

import (
	"strings"

	"github.com/riskmc/riskmc/xva"
)

// inputName returns a curve's column, or a parameter's row of model.csv.
func (out *outcome) inputName(x xva.Input) string {
	name := x.Name
	switch x.Kind {
	case xva.FundingRate:
		name = "funding_" + name
	case xva.CollateralRate:
		name = "collateral"
	case xva.CounterpartyHazard, xva.OwnHazard:
		return string(x.Kind) + "_survival"
	case xva.SpotPrice:
		return name + out.book.Job.Currency + " spot"
	case xva.PriceParameter:
		return name + out.book.Job.Currency + " volatility"
	case xva.RateParameter:
		return name + " alpha"
	}
	for _, curve := range out.book.Curves {
		if strings.EqualFold(curve.Name, name) {
			return curve.Name
		}
	}
	return name
}
