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
	"github.com/riskmc/riskmc/market/dates"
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
func BootstrapStandard(
	quotes []CDS, recovery float64, discount market.DiscountCurve, today time.Time,
) (*PiecewiseHazard, error) {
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

func (s Settings) validate() error {
	if err := check.Within("credit: Frequency", s.Frequency, 0, 12); err != nil {
		return err
	}
	if !s.Today.IsZero() && cmp.Or(s.Frequency, quarterly) != quarterly {
		return check.Invalid("credit: Frequency", s.Frequency, "0 or 4, for standard contracts")
	}
	if !(s.Recovery >= 0 && s.Recovery < 1) {
		return check.Invalid("credit: recovery", s.Recovery, "at least 0 and under 1")
	}
	return nil
}

// terms validates a quote, and returns those of its contract.
func (s Settings) terms(q CDS) (terms, error) {
	if err := q.validate(); err != nil {
		return terms{}, err
	}
	if q.HasRecovery && q.Recovery != s.Recovery {
		allowed := fmt.Sprint("that of the bootstrap, ", s.Recovery)
		return terms{}, check.Invalid("the quote's recovery", q.Recovery, allowed)
	}
	if s.Today.IsZero() {
		return evenPeriods(q.Tenor, float64(cmp.Or(s.Frequency, quarterly))), nil
	}
	return standardPeriods(q, s.Today)
}

// BootstrapWith is Bootstrap with settings.
func BootstrapWith(quotes []CDS, settings Settings) (*PiecewiseHazard, error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	if err := check.Within("credit: the number of quotes", len(quotes), 1, MaxQuotes); err != nil {
		return nil, err
	}
	order, contracts := make([]int, len(quotes)), make([]terms, len(quotes))
	for i, q := range quotes {
		contract, err := settings.terms(q)
		if err != nil {
			return nil, q.blame(i, err)
		}
		order[i] = i
		contracts[i] = contract
	}

	// From the shortest contract on, each fixes the hazard rate up to its maturity.
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Compare(contracts[i].maturity(), contracts[j].maturity())
	})
	hazard := newHazard()
	settings.Today = dates.Day(settings.Today) // a time zone would differ from machine to machine
	hazard.origin = &settings
	for _, i := range order {
		if err := hazard.fit(quotes[i], contracts[i], settings.Discount); err != nil {
			return nil, quotes[i].blame(i, err)
		}
	}
	return hazard, nil
}

// blame names the quote in an error, by its line or else by its index.
func (q CDS) blame(index int, err error) error {
	if q.Line > 0 {
		return &check.LineError{Line: q.Line, Err: err}
	}
	return fmt.Errorf("credit: quotes[%d]: %w", index, err)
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
		protection, annuity := swap.legs(Name{h, h.origin.Recovery})
		if q.Coupon > 0 {
			upfront := (protection - q.Coupon*annuity) / swap.settled
			return upfront, upfront - q.Upfront
		}
		return protection / max(annuity, 0), protection - q.Spread*annuity
	}

	// Once default is nearly certain, a later rate moves no quote. It then stays as it was.
	const rounding = 1e-11
	before := h.integral.Tail
	quote, _ := quoteAndExcess(before)
	if math.Abs(quote-target) <= rounding*math.Abs(target) {
		h.extend(end, before)
		return nil
	}

	// The quote rises with the hazard rate, so the two extremes bound it.
	lo, _ := quoteAndExcess(0)
	hi, _ := quoteAndExcess(maxHazard)
	if target < lo-rounding*math.Abs(lo) || target > hi {
		const allowed = "between %.6g and %.6g, given the shorter tenors and the recovery; no hazard rate reprices it; " +
			"check the units of tenors and spreads"
		return check.Invalid(field, target, fmt.Sprintf(allowed, lo, hi))
	}

	// The credit triangle, spread = hazard·(1 − recovery), gives the first guess.
	const leastStep = 1e-6 // for a guess of zero
	guess := min(max(q.Spread, q.Coupon)/(1-h.origin.Recovery), maxHazard)
	rate, err := solve.Root(func(rate float64) float64 {
		_, excess := quoteAndExcess(rate)
		return excess
	}, guess, guess/4+leastStep, 0, maxHazard)
	h.extend(end, rate)
	return err
}
