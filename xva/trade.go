package xva

import "fmt"

// A Trade is a list of cash flows.
type Trade interface {
	// Flows validates the trade and describes its payments, in terms of
	// observables that it asks of the market. It may be called more than once.
	Flows(m *Market) ([]Flow, error)
}

// Flow is a payment: positive if we receive it.
type Flow struct {
	Time float64
	// Amount must be known by Time.
	Amount Observable
	// Settled leaves the flow out of the exposure on its own date, as is usual for
	// a coupon. Otherwise it still counts then.
	Settled bool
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
// date, by a policy that is fitted with lsmc. Exposure ends at exercise.
type Callable interface {
	Exercise() Exercise
}

// Exercise describes the right in a Callable trade.
type Exercise struct {
	// Short makes the counterparty the holder.
	Short bool
}

// An Observable sets dst[i] to some quantity on path i of a scenario. It is called
// from several goroutines at once, and must not keep its arguments.
type Observable func(dst []float64, s *Scenario)

// TradeError reports a fault in one of a job's trades.
type TradeError struct {
	Set, Index int // in the job's Sets, if it has any, and in the Trades
	Err        error
}

func (e *TradeError) Error() string { return fmt.Sprintf("xva: Trades[%d]: %v", e.Index, e.Err) }

// Unwrap returns the cause.
func (e *TradeError) Unwrap() error { return e.Err }
