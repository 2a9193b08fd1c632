package main

import "github.com/riskmc/riskmc/xva"

// inputName returns an input's name in the report. The job has one asset, and one currency.
func inputName(x xva.Input) string {
	switch x.Kind {
	case xva.CounterpartyHazard:
		return "counterparty_survival"
	case xva.PriceParameter:
		return x.Parameter
	}
	return string(x.Kind)
}
