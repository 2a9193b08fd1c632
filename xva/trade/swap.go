package trade

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva"
)

// Swap exchanges a fixed rate for the floating rate of the discount curve, which is
// fixed at the start of each period and paid at its end. Periods are counted back
// from Maturity. A coupon is settled before exposure is measured on its date.
// Without the job's Rates, the rate follows the curve and the exposure is not random.
type Swap struct {
	// Notional is positive if we pay the fixed rate.
	Notional float64
	// FixedRate is simple, not continuously compounded.
	FixedRate float64
	// Start may be negative, for a swap that is already running.
	Start, Maturity float64
	// The periods are in years, at least a day. Zero means 1 and 0.5.
	FixedPeriod, FloatingPeriod float64
	// Fixing is the floating rate of the running period. One that began before today needs
	// it. One that begins today takes it, if it is given, in place of the curve's rate.
	Fixing *float64
}

// tolerance is the gap under which a coupon's date is the date of valuation.
const tolerance = 2e-9

type period struct{ start, end float64 }

// periods yields those that are paid after time t, in reverse order.
func (w Swap) periods(length, t float64) iter.Seq[period] {
	return func(yield func(period) bool) {
		for n := 0.0; w.Maturity-n*length > max(t, w.Start)+tolerance; n++ {
			p := period{w.Maturity - (n+1)*length, w.Maturity - n*length}
			if p.start < w.Start+tolerance {
				p.start = w.Start
			}
			if math.Abs(p.start) < tolerance {
				p.start = 0
			}
			if !yield(p) {
				return
			}
		}
	}
}

func (w Swap) fixedPeriod() float64    { return cmp.Or(w.FixedPeriod, 1) }
func (w Swap) floatingPeriod() float64 { return cmp.Or(w.FloatingPeriod, 0.5) }

func (w Swap) fixedLeg(t float64) []period { return slices.Collect(w.periods(w.fixedPeriod(), t)) }
func (w Swap) floatingLeg(t float64) []period {
	return slices.Collect(w.periods(w.floatingPeriod(), t))
}

func (w Swap) validate() error {
	const day, century = 1.0 / 366, 100
	err := cmp.Or(
		check.Finite("trade: Notional", w.Notional),
		check.Within("trade: FixedRate", w.FixedRate, -1, 1),
		checkTime("trade: Maturity", w.Maturity),
		check.Positive("trade: Maturity − Start", w.Maturity-w.Start),
		check.Within("trade: FixedPeriod", cmp.Or(w.FixedPeriod, 1), day, century),
		check.Within("trade: FloatingPeriod", cmp.Or(w.FloatingPeriod, 1), day, century),
	)
	if err != nil {
		return err
	}
	if w.Fixing != nil {
		return check.Within("trade: Fixing", *w.Fixing, -1, 1)
	}
	leg := w.floatingLeg(0)
	if len(leg) > 0 && leg[len(leg)-1].start < 0 {
		return check.Missing("trade: the Fixing of the running period")
	}
	return nil
}

// isFixed reports whether a floating period's rate is the Fixing.
func (w Swap) isFixed(p period) bool { return p.start <= 0 && w.Fixing != nil }

// coupon returns a floating coupon on a notional of 1.
func (w Swap) coupon(m *xva.Market, p period) xva.Observable {
	if w.isFixed(p) {
		return combine(term{*w.Fixing * (p.end - p.start), m.Bond(0, 0)})
	}
	bond := m.Bond(p.start, p.end)
	return func(dst []float64, s *xva.Scenario) {
		price := s.Scratch()
		bond(price, s)
		vec.Affine(dst, price, -1, 1)
		vec.Div(dst, dst, price)
	}
}

// Flows returns the coupons of both legs.
func (w Swap) Flows(m *xva.Market) (flows []xva.Flow, err error) {
	if err := w.validate(); err != nil {
		return nil, err
	}
	for _, p := range w.fixedLeg(0) {
		amount := combine(term{-w.Notional * w.FixedRate * (p.end - p.start), m.Bond(p.end, p.end)})
		flows = append(flows, xva.Flow{Time: p.end, Settled: true, Amount: amount})
	}
	for _, p := range w.floatingLeg(0) {
		flows = append(flows, xva.Flow{Time: p.end, Settled: true, Amount: combine(term{w.Notional, w.coupon(m, p)})})
	}
	return flows, nil
}

// State returns the floating coupon that is fixed but not yet paid, if any.
func (w Swap) State(m *xva.Market, t float64) []xva.Observable {
	leg := w.floatingLeg(t)
	if len(leg) > 0 && leg[len(leg)-1].start < t-tolerance {
		return []xva.Observable{w.coupon(m, leg[len(leg)-1])}
	}
	return nil
}

// Value returns the swap's value from bond prices.
func (w Swap) Value(m *xva.Market, t float64) (xva.Observable, error) {
	if err := w.validate(); err != nil {
		return nil, err
	}
	floating := w.floatingLeg(t)
	if len(floating) == 0 {
		return combine(term{0, m.Bond(t, t)}), nil
	}
	// The floating coupons not yet fixed are worth a bond at the next reset less one at maturity.
	current, terms := floating[len(floating)-1], []term{{-w.Notional, m.Bond(t, w.Maturity)}}
	if current.start < t-tolerance || w.isFixed(current) {
		bond := m.Bond(t, current.end)
		terms = append(terms, term{w.Notional, bond}, term{w.Notional, product(w.coupon(m, current), bond)})
	} else {
		terms = append(terms, term{w.Notional, m.Bond(t, max(current.start, t))})
	}
	for _, p := range w.fixedLeg(t) {
		terms = append(terms, term{-w.Notional * w.FixedRate * (p.end - p.start), m.Bond(t, p.end)})
	}
	return combine(terms...), nil
}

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
	if t < o.Swap.Start-tolerance {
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
	if value, _ := o.Value(m, t); value != nil { // Flows reports any error
		return []xva.Observable{value}
	}
	return nil
}
