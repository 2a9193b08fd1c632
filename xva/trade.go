package xva

import (
	"fmt"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/booking"
	"github.com/riskmc/riskmc/xva/internal/opaque"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A Trade is a list of cash flows. If yours can be written as [Claims], prefer that.
type Trade interface {
	// Flows validates the trade and describes its payments, in terms of
	// observables that it asks of the market. It may be called more than once.
	Flows(m *Market) ([]Flow, error)
}

// Flow is a payment in the job's currency: positive if we receive it.
type Flow struct {
	Time float64
	// Amount must be known by Time.
	Amount Observable
	// Settled leaves the flow out of the exposure on its own date, as is usual for
	// a coupon. Otherwise it still counts then.
	Settled bool
}

// Claims is a trade that is made of claims. They net with the rest of the netting set, and
// need no regression if the job's models state their dynamics.
//
// For a type of your own with more fields, such as an ID, write a [Product]. One that embeds Claims is valued from its
// flows instead, since it may have changed them.
type Claims []claim.Claim

// Flows returns the claims' payments, for a trade of your own that changes them. It refuses
// a right with several exercises, whose payments depend on its holder.
func (c Claims) Flows(m *Market) ([]Flow, error) {
	payments, err := booking.Flows(m.inner(), c)
	flows := make([]Flow, len(payments))
	for i, p := range payments {
		flows[i] = Flow{Time: p.Time, Amount: exported(p.Amount), Settled: p.Settled}
	}
	return flows, err
}

// A Product is a trade that can also describe itself as claims. They are used in place of its
// flows whenever the job's models can value them all.
//
// A type that embeds a Product does not count as one, since it may have other flows.
type Product interface {
	Trade
	// Claims validates the trade, and returns claims that pay what its flows do.
	Claims() (Claims, error)
}

// A Valuer is a trade with a formula for its value, which spares a regression.
type Valuer interface {
	// Value returns the value at time t of the flows that still count then, or nil
	// if there is no formula at that time.
	Value(m *Market, t float64) (Observable, error)
}

// A PathDependent trade's value depends on the past as well as on the market's state.
// A trade that is regressed must be one if a flow reads the market before its own date.
type PathDependent interface {
	// State returns what else to regress on at time t, the most telling first.
	State(m *Market, t float64) []Observable
}

// A Callable trade's flows are alternatives: its holder takes at most one, on its
// date, by a policy that is fitted by regression. Exposure ends at exercise.
type Callable interface {
	Exercise() Exercise
}

// Exercise describes the right in a Callable trade.
type Exercise struct {
	// Short makes the counterparty the holder.
	Short bool
}

// TradeError reports a fault in one of a job's trades.
type TradeError struct {
	Set, Index int // in the job's Sets, if it has any, and in the Trades
	Err        error
}

func (e *TradeError) Error() string { return fmt.Sprintf("xva: Trades[%d]: %v", e.Index, e.Err) }

// Unwrap returns the cause.
func (e *TradeError) Unwrap() error { return e.Err }

func bookable(trades []Trade) []booking.Trade {
	all := make([]booking.Trade, len(trades))
	for i, trade := range trades {
		all[i] = forBooking(trade)
	}
	return all
}

// forBooking gathers the optional methods of a trade.
func forBooking(trade Trade) (t booking.Trade) {
	if check.IsNil(trade) {
		return t
	}
	switch trade := trade.(type) {
	case Claims:
		t.Claims = func() ([]claim.Claim, error) { return trade, nil }
		return t
	case *Claims:
		return forBooking(*trade)
	}
	if product, ok := ability.Own[Product](trade); ok {
		t.Claims = func() ([]claim.Claim, error) { return product.Claims() }
	}
	t.Flows = asFlows(trade)
	return t
}

// asFlows returns a trade's Flows, Value, State and Exercise, in the types of the packages that value them.
func asFlows(trade Trade) *opaque.Trade {
	t := &opaque.Trade{Flows: func(m *scenario.Market) ([]opaque.Flow, error) {
		flows, err := trade.Flows((*Market)(m))
		payments := make([]opaque.Flow, len(flows))
		for i, f := range flows {
			payments[i] = opaque.Flow{Time: f.Time, Amount: f.Amount.inner(), Settled: f.Settled}
		}
		return payments, err
	}}
	if valuer, ok := trade.(Valuer); ok {
		t.Value = func(m *scenario.Market, at float64) (scenario.Observable, error) {
			value, err := valuer.Value((*Market)(m), at)
			return value.inner(), err
		}
	}
	if dependent, ok := trade.(PathDependent); ok {
		t.State = func(m *scenario.Market, at float64) (state []scenario.Observable) {
			for _, variable := range dependent.State((*Market)(m), at) {
				if variable == nil {
					m.Check(check.Missing("an observable of the State"))
				}
				state = append(state, variable.inner())
			}
			return state
		}
	}
	if callable, ok := trade.(Callable); ok {
		t.Holder = 1 // we hold the right
		if callable.Exercise().Short {
			t.Holder = -1
		}
	}
	return t
}
