package trade

import (
	"cmp"

	"github.com/riskmc/riskmc/xva"
)

// Swaption is the right to enter a swap at its Start, if it is then worth something
// to the holder.
type Swaption struct {
	// Swap is as the holder sees it.
	Swap Swap
	// Short makes the counterparty the holder.
	Short bool
	// Physical delivers the swap, so exposure goes on after exercise. Otherwise its
	// value is paid in cash.
	Physical bool
}

func (o Swaption) validate() error {
	return cmp.Or(checkTime("trade: Swap.Start", o.Swap.Start), o.Swap.validate())
}

// ifExercised returns the holder's amount as ours, and zero where the option lapses.
func (o Swaption) ifExercised(m *xva.Market, amount xva.Observable) xva.Observable {
	value, _ := o.Swap.Value(m, o.Swap.Start) // the caller has validated the swap
	return where(value, combine(term{payoffSign(o.Short), amount}))
}

// Flows returns the payment at expiry, or the swap's coupons if it is delivered.
func (o Swaption) Flows(m *xva.Market) ([]xva.Flow, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	if !o.Physical {
		return payAt(m, o, o.Swap.Start)
	}
	flows, err := o.Swap.Flows(m)
	for i := range flows {
		flows[i].Amount = o.ifExercised(m, flows[i].Amount)
	}
	return flows, err
}

// Value returns the value from the expiry on. Before that it has no formula.
func (o Swaption) Value(m *xva.Market, t float64) (xva.Observable, error) {
	if t < o.Swap.Start-sameTime {
		return nil, nil
	}
	value, err := o.Swap.Value(m, t)
	if err != nil {
		return nil, err
	}
	return o.ifExercised(m, value), nil
}

// State returns, after the expiry, the value of what was delivered.
func (o Swaption) State(m *xva.Market, t float64) []xva.Observable {
	value, _ := o.Value(m, t) // Flows reports any error
	if value != nil {
		return []xva.Observable{value}
	}
	return nil
}
