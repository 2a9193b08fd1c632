package trade

import (
	"cmp"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva"
)

// Forward pays Quantity·(S − Strike) at Expiry.
type Forward struct {
	Asset                    string
	Strike, Expiry, Quantity float64
}

// Flows returns the payment at expiry.
func (f Forward) Flows(m *xva.Market) ([]xva.Flow, error) { return payAt(m, f, f.Expiry) }

// Value returns the forward's value, which needs no model.
func (f Forward) Value(m *xva.Market, t float64) (xva.Observable, error) {
	asset := m.Prepaid(f.Asset, t, f.Expiry)
	bond := m.BondIn(m.CurrencyOf(f.Asset), t, f.Expiry)
	value := combine(term{f.Quantity, asset}, term{-f.Quantity * f.Strike, bond})
	return converted(m, f.Asset, t, value), f.validate(check.Finite)
}

func (f Forward) validate(strikeRule func(string, float64) error) error {
	return cmp.Or(
		strikeRule("trade: Strike", f.Strike),
		checkTime("trade: Expiry", f.Expiry),
		check.Finite("trade: Quantity", f.Quantity),
	)
}

// Call pays Quantity·max(S − Strike, 0) at Expiry.
type Call struct {
	Asset                    string
	Strike, Expiry, Quantity float64
}

// Flows returns the payment at expiry.
func (c Call) Flows(m *xva.Market) ([]xva.Flow, error) { return payAt(m, c, c.Expiry) }

// Value returns the call's value if the asset's process has a formula for it.
func (c Call) Value(m *xva.Market, t float64) (xva.Observable, error) {
	return Forward(c).optionValue(m, t, false)
}

// Put pays Quantity·max(Strike − S, 0) at Expiry.
type Put struct {
	Asset                    string
	Strike, Expiry, Quantity float64
}

// Flows returns the payment at expiry.
func (p Put) Flows(m *xva.Market) ([]xva.Flow, error) { return payAt(m, p, p.Expiry) }

// Value returns the put's value if the asset's process has a formula for it.
func (p Put) Value(m *xva.Market, t float64) (xva.Observable, error) {
	return Forward(p).optionValue(m, t, true)
}

func (f Forward) optionValue(m *xva.Market, t float64, put bool) (xva.Observable, error) {
	if err := f.validate(check.Positive); err != nil {
		return nil, err
	}
	value := m.Option(f.Asset, t, market.Option{Strike: f.Strike, Expiry: f.Expiry, Put: put})
	if value == nil {
		return nil, nil
	}
	return converted(m, f.Asset, t, combine(term{f.Quantity, value})), nil
}

// FXForward exchanges amounts of two currencies at Expiry, and settles in ours.
// An amount that we pay is negative.
type FXForward struct {
	// Currency is one of the job's Currencies, or an asset whose price is that of one foreign unit.
	Currency          string
	Foreign, Domestic float64
	Expiry            float64
}

// Flows returns the net payment at expiry.
func (f FXForward) Flows(m *xva.Market) ([]xva.Flow, error) { return payAt(m, f, f.Expiry) }

// Value returns the forward's value, which needs no model.
func (f FXForward) Value(m *xva.Market, t float64) (xva.Observable, error) {
	foreign := converted(m, f.Currency, t, m.Prepaid(f.Currency, t, f.Expiry))
	domestic := m.Bond(t, f.Expiry)
	return combine(term{f.Foreign, foreign}, term{f.Domestic, domestic}), f.validate()
}

func (f FXForward) validate() error {
	return cmp.Or(
		check.Finite("trade: Foreign", f.Foreign),
		check.Finite("trade: Domestic", f.Domestic),
		checkTime("trade: Expiry", f.Expiry),
	)
}
