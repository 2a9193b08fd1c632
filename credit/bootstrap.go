package credit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/market"
)

// Bootstrap returns the hazard curve that reprices the quotes, which may be in
// any order. An error about a quote names its line, or else its index.
// Give the curve the same recovery in its Name.
//
// Premiums are paid in quarters of a year, counted back from the Tenor. For traded
// contracts, use BootstrapStandard.
func Bootstrap(quotes []CDS, recovery float64, discount market.DiscountCurve) (*PiecewiseHazard, error) {
	return BootstrapWith(quotes, Settings{Recovery: recovery, Discount: discount})
}

// BootstrapStandard is Bootstrap for standard contracts that are traded today. Each ends on its Maturity, or else
// on the StandardMaturity of its Tenor. Premiums accrue Act/360 and are paid on the 20th of March, June,
// September and December, or the next weekday. The curve's times are Act/365 years from today.
func BootstrapStandard(quotes []CDS, recovery float64, discount market.DiscountCurve, today time.Time) (*PiecewiseHazard, error) {
	if today.IsZero() {
		return nil, check.Missing("credit: today")
	}
	return BootstrapWith(quotes, Settings{Recovery: recovery, Discount: discount, Today: today})
}

// Settings shape a bootstrap. It needs a Discount.
type Settings struct {
	Recovery float64
	Discount market.DiscountCurve
	// Today, if it is not zero, makes the contracts standard ones, as for BootstrapStandard.
	Today time.Time
	// Frequency is the number of premiums in a year, up to 12, of contracts that are not standard. Zero means 4.
	Frequency int
}

func (s Settings) terms(q CDS) (terms, error) {
	if s.Today.IsZero() {
		return evenPeriods(q.Tenor, float64(cmp.Or(s.Frequency, quarterly))), nil
	}
	return standardPeriods(q, s.Today)
}

// BootstrapWith is Bootstrap with settings.
func BootstrapWith(quotes []CDS, settings Settings) (*PiecewiseHazard, error) {
	recovery, discount := settings.Recovery, settings.Discount
	if err := check.Within("credit: Frequency", settings.Frequency, 0, 12); err != nil {
		return nil, err
	}
	if !settings.Today.IsZero() && cmp.Or(settings.Frequency, quarterly) != quarterly {
		return nil, check.Invalid("credit: Frequency", settings.Frequency, "0 or 4, for standard contracts")
	}
	if !(recovery >= 0 && recovery < 1) {
		return nil, check.Invalid("credit: recovery", recovery, "at least 0 and under 1")
	}
	if err := check.Within("credit: the number of quotes", len(quotes), 1, MaxQuotes); err != nil {
		return nil, err
	}
	blame := func(i int, err error) error {
		if quotes[i].Line > 0 {
			return &check.LineError{Line: quotes[i].Line, Err: err}
		}
		return fmt.Errorf("credit: quotes[%d]: %w", i, err)
	}
	order, contracts := make([]int, len(quotes)), make([]terms, len(quotes))
	for i, q := range quotes {
		err := q.validate()
		if err == nil && q.HasRecovery && q.Recovery != recovery {
			err = check.Invalid("the quote's recovery", q.Recovery, fmt.Sprint("that of the bootstrap, ", recovery))
		}
		if err == nil {
			contracts[i], err = settings.terms(q)
		}
		if err != nil {
			return nil, blame(i, err)
		}
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(contracts[i].maturity(), contracts[j].maturity()) })
	hazard := newHazard()
	hazard.recovery = &recovery
	for _, i := range order {
		if err := hazard.fit(quotes[i], contracts[i], discount); err != nil {
			return nil, blame(i, err)
		}
	}
	return hazard, nil
}

// maxHazard stands for certain default: survival falls by e⁻²⁷ in a day.
const maxHazard = 1e4

// fit extends the curve to a quote's maturity.
func (h *PiecewiseHazard) fit(q CDS, contract terms, discount market.DiscountCurve) error {
	end := contract.maturity() + contract.overhang
	if slices.ContainsFunc(h.integral.Times, func(t float64) bool { return t >= contract.maturity() }) {
		return check.Invalid("tenor", q.Tenor, "given only once")
	}
	swap, err := newSwap(contract, discount)
	if err != nil {
		return err
	}
	field, target := "spread", q.Spread
	if q.Coupon > 0 {
		field, target = "upfront", q.Upfront
	}
	// The premium of a spread, less its rebate, can be worth nothing, so the root is sought in the swap's value.
	quoteAndExcess := func(rate float64) (quote, excess float64) {
		h.integral.Tail = rate
		protection, annuity := swap.legs(Name{h, *h.recovery})
		if q.Coupon > 0 {
			upfront := (protection - q.Coupon*annuity) / swap.settled
			return upfront, upfront - q.Upfront
		}
		return protection / max(annuity, 0), protection - q.Spread*annuity
	}

	// Once default is nearly certain, a later rate moves no quote. It then stays as it was.
	const rounding = 1e-11
	before := h.integral.Tail
	if quote, _ := quoteAndExcess(before); math.Abs(quote-target) <= rounding*math.Abs(target) {
		h.extend(end, before)
		return nil
	}
	lo, _ := quoteAndExcess(0)
	hi, _ := quoteAndExcess(maxHazard)
	if target < lo-rounding*math.Abs(lo) || target > hi {
		const allowed = "between %.6g and %.6g, given the shorter tenors and the recovery; no hazard rate reprices it; " +
			"check the units of tenors and spreads"
		return check.Invalid(field, target, fmt.Sprintf(allowed, lo, hi))
	}
	guess := min(max(q.Spread, q.Coupon)/(1-*h.recovery), maxHazard)
	rate, err := solve.Root(func(rate float64) float64 {
		_, excess := quoteAndExcess(rate)
		return excess
	}, guess, guess/4+1e-6, 0, maxHazard)
	h.extend(end, rate)
	return err
}
