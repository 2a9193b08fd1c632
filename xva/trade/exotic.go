package trade

import (
	"cmp"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/xva"
)

// Asian is a call or a put on the arithmetic average of an asset's prices, paid at
// the last fixing.
type Asian struct {
	Asset    string
	Strike   float64
	Quantity float64
	Put      bool
	// Fixings are the increasing times of the prices to come, from 0 on.
	Fixings []float64
	// Past holds the prices already fixed.
	Past []float64
}

// Flows returns the payment at the last fixing.
func (a Asian) Flows(m *xva.Market) ([]xva.Flow, error) {
	err := cmp.Or(
		check.Finite("trade: Strike", a.Strike),
		check.Finite("trade: Quantity", a.Quantity),
		checkTimes("trade: Fixings", a.Fixings),
		check.Each("trade: Past", a.Past, check.Finite),
	)
	if err != nil {
		return nil, err
	}
	expiry := a.Fixings[len(a.Fixings)-1]
	sign := payoffSign(a.Put)
	average := a.average(m, expiry)
	payoff := func(dst []float64, s *xva.Scenario) {
		average(dst, s)
		// Quantity·max(sign·(average − Strike), 0)
		vec.Ramp(dst, dst, sign, -sign*a.Strike, a.Quantity)
	}
	return []xva.Flow{{Time: expiry, Amount: converted(m, a.Asset, expiry, payoff)}}, nil
}

// State returns the running average, with the spot standing in for the fixings to
// come. Beside the spot that is the whole state, and it tells most of the value.
func (a Asian) State(m *xva.Market, t float64) []xva.Observable {
	return []xva.Observable{a.average(m, t)}
}

// average returns the mean of all the fixings, with the spot at time t for those from then on.
func (a Asian) average(m *xva.Market, t float64) xva.Observable {
	fixed, _ := slices.BinarySearch(a.Fixings, t)
	each := 1 / float64(len(a.Fixings)+len(a.Past))
	terms := []term{
		{each * float64(len(a.Fixings)-fixed), m.Spot(a.Asset, t)}, // the fixings to come
		{each * vec.Sum(a.Past), m.Bond(t, t)},                     // a constant, since that bond is 1
	}
	for _, fixing := range a.Fixings[:fixed] {
		terms = append(terms, term{each, m.Spot(a.Asset, fixing)})
	}
	return combine(terms...)
}

// Bermudan is a call or a put that its holder may exercise on any one of some dates.
// If Quantity is negative, the holder is the counterparty.
type Bermudan struct {
	Asset    string
	Strike   float64
	Quantity float64
	Put      bool
	// Dates are increasing times.
	Dates []float64
}

func (b Bermudan) validate() error {
	return cmp.Or(
		check.Positive("trade: Strike", b.Strike),
		check.Finite("trade: Quantity", b.Quantity),
		checkTimes("trade: Dates", b.Dates),
	)
}

// Exercise says who holds the option.
func (b Bermudan) Exercise() xva.Exercise { return xva.Exercise{Short: b.Quantity < 0} }

// Flows returns what exercise pays on each date. Where a forward to the last date
// is worth as much, exercise is never right, and the flow is zero.
func (b Bermudan) Flows(m *xva.Market) (flows []xva.Flow, err error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	const rounding = 1e-13 // of the strike; a gain must pass it
	last := b.Dates[len(b.Dates)-1]
	sign := payoffSign(b.Put)
	for _, t := range b.Dates {
		payoff := m.Option(b.Asset, t, market.Option{Strike: b.Strike, Expiry: t, Put: b.Put})
		// gain = payoff − sign·(prepaid − Strike·bond)
		bond := m.BondIn(m.CurrencyOf(b.Asset), t, last)
		prepaid := m.Prepaid(b.Asset, t, last)
		gain := combine(term{1, payoff}, term{-sign, prepaid}, term{(sign - rounding) * b.Strike, bond})
		if t == last {
			gain = payoff
		}
		amount := where(gain, combine(term{b.Quantity, payoff}))
		flows = append(flows, xva.Flow{Time: t, Amount: converted(m, b.Asset, t, amount)})
	}
	return flows, nil
}
