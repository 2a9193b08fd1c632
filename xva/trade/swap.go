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

// sameTime is the distance, in years, under which two times are one.
const sameTime = 2e-9

type period struct{ start, end float64 }

// periods yields those of some length that are paid after time t, from the last to the first.
func (w Swap) periods(length, t float64) iter.Seq[period] {
	return func(yield func(period) bool) {
		for n := 0.0; w.Maturity-n*length > max(t, w.Start)+sameTime; n++ {
			p := period{w.Maturity - (n+1)*length, w.Maturity - n*length}
			if p.start < w.Start+sameTime { // the first period may be a short stub
				p.start = w.Start
			}
			if math.Abs(p.start) < sameTime {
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
		// (1 − price)/price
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
	if len(leg) > 0 && leg[len(leg)-1].start < t-sameTime {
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
	current := floating[len(floating)-1]
	terms := []term{{-w.Notional, m.Bond(t, w.Maturity)}}
	if current.start < t-sameTime || w.isFixed(current) {
		// The running coupon is fixed, and is paid at that reset.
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
