package xva

import (
	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/mc"
)

// A Trade is a list of cash flows.
type Trade interface {
	// Flows validates the trade and describes its payments, in terms of
	// observables that it asks of the market.
	Flows(m *Market) ([]Flow, error)
}

// Flow is a payment: positive if we receive it.
type Flow struct {
	Time float64
	// Amount must be known by Time.
	Amount Observable
}

// A Valuer is a trade with a formula for its value, which spares a regression.
type Valuer interface {
	// Value returns the value at time t of the flows from t on. If it returns nil
	// for any t, the trade is valued by regression.
	Value(m *Market, t float64) (Observable, error)
}

// An Observable sets dst[i] to some quantity on path i of a scenario. It is called
// from several goroutines at once, and must not keep its arguments.
type Observable func(dst []float64, s *Scenario)

// Scenario is a block of simulated paths of the market.
type Scenario struct {
	paths   *mc.Paths
	scratch *arena.Arena
}

// Scratch returns a slice with one arbitrary element for each path, which is the
// caller's until its Observable returns. It costs no allocation.
func (s *Scenario) Scratch() []float64 { return s.scratch.Take(s.paths.Len()) }
