package xva

import (
	"context"
	"fmt"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Market gives a trade its observables, and learns from that when to simulate.
// A bad request, such as for an unknown asset, fails the job with an error that
// names the trade. A Market is valid only during the call that receives it.
type Market scenario.Market

// inner returns the market behind it. One that no job has made has nothing in it, and forgets its requests.
func (m *Market) inner() *scenario.Market {
	if m == nil || *m == (Market{}) {
		empty := Job{Discount: market.FlatRate(0)}
		return scenario.NewMarket(context.Background(), empty.world(), scenario.Schedule{})
	}
	return (*scenario.Market)(m)
}

// Spot returns an asset's price at time t, in its own currency. For the name of a currency, it is FX.
func (m *Market) Spot(asset string, t float64) Observable { return m.Prepaid(asset, t, t) }

// Prepaid returns the value at time t of one unit of an asset delivered at maturity.
func (m *Market) Prepaid(asset string, t, maturity float64) Observable {
	return exported(m.inner().Prepaid(asset, t, maturity))
}

// Bond returns the value at time t of 1 paid at maturity.
func (m *Market) Bond(t, maturity float64) Observable { return exported(m.inner().Bond(t, maturity)) }

// BondIn is Bond on the curve of a currency or of an index, and in that currency. An empty name is the job's own.
func (m *Market) BondIn(curve string, t, maturity float64) Observable {
	world := m.inner().World()
	// The name is tried as an index, and then as a currency.
	projection, err := world.Projection("", curve)
	if err != nil {
		projection, err = world.Projection(curve, "")
	}
	if err != nil {
		const allowed = "the name of one of the job's currencies or Indexes"
		m.inner().Check(check.Invalid("the curve", fmt.Sprintf("%q", curve), allowed))
	}
	return exported(m.inner().In(projection.Currency).Projected(projection.Index, t, maturity))
}

// FX returns the price at time t of one unit of a currency, in the job's own. Flows are in that, so it converts the
// others.
func (m *Market) FX(currency string, t float64) Observable {
	number, err := m.inner().World().Currency(currency)
	m.inner().Check(err)
	return exported(m.inner().FX(number, t))
}

// CurrencyOf returns the currency of an asset's price. It is empty for the job's own.
func (m *Market) CurrencyOf(asset string) string {
	world := m.inner().World()
	u, err := world.Underlying(asset)
	m.inner().Check(err)
	if u.PricedIn() == scenario.Base {
		return ""
	}
	return world.Currencies[u.Currency].Name
}

// Option returns the value at time t of a European option on an asset, which at
// the expiry is its payoff. Before that it returns nil, unless the asset's
// process is an OptionValuer and its currency's rates follow the curve.
func (m *Market) Option(asset string, t float64, option market.Option) Observable {
	return exported(m.inner().Option(asset, t, option))
}

// State returns a state variable of an asset's process at time t, such as Heston's
// variance. The observable panics if the process has no such variable.
func (m *Market) State(asset string, variable int, t float64) Observable {
	return exported(m.inner().State(asset, variable, t))
}

// Scenario is a block of simulated paths of the market.
type Scenario scenario.Block

// Scratch returns a slice with one arbitrary element for each path, which is the
// caller's until its Observable returns. It costs no allocation.
func (s *Scenario) Scratch() []float64 { return (*scenario.Block)(s).Scratch() }

// An Observable sets dst[i] to some quantity on path i of a scenario. It is called
// from several goroutines at once, and must not keep its arguments.
type Observable func(dst []float64, s *Scenario)

// exported returns an observable in this package's types. Nil stays nil.
func exported(o scenario.Observable) Observable {
	if o == nil {
		return nil
	}
	return func(dst []float64, s *Scenario) {
		b := (*scenario.Block)(s)
		mark := b.Arena().Mark()
		o(dst, b)
		b.Arena().Release(mark)
	}
}

// inner undoes exported.
func (o Observable) inner() scenario.Observable {
	if o == nil {
		return nil
	}
	return func(dst []float64, b *scenario.Block) { o(dst, (*Scenario)(b)) }
}
