package credit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
)

// Limits on CDS quotes.
const (
	MaxTenor  = 100.0 // years
	MaxQuotes = 200
)

// CDS is the quote of a credit default swap: a par spread, or an upfront with a coupon.
type CDS struct {
	Tenor, Spread float64
	// Line is the quote's line in its file, for messages.
	Line int

	// Coupon, if it is positive, is the running premium, and the quote is then the Upfront: the share of
	// the notional that the buyer of protection pays, before any accrued premium. Spread is not used.
	Coupon, Upfront float64
	// Maturity, if it is not zero, is the date that the Tenor leads to. Only BootstrapStandard uses it.
	Maturity time.Time
	// Recovery is the one that the quote assumes, if it HasRecovery. A bootstrap refuses any other.
	Recovery    float64
	HasRecovery bool
}

func (q CDS) validate() error {
	err := cmp.Or(
		check.Positive("tenor", q.Tenor),
		check.Within("tenor", q.Tenor, 0, MaxTenor),
		check.NonNegative("spread", q.Spread),
		check.NonNegative("coupon", q.Coupon),
		check.Within("upfront", q.Upfront, -1, 1),
	)
	if err == nil && q.Upfront != 0 && q.Coupon == 0 {
		return check.Invalid("coupon", "missing", "given with an upfront")
	}
	return err
}

// ParSpread returns the spread at which a CDS on the name is worth nothing.
func (n Name) ParSpread(tenor float64, discount market.DiscountCurve) (float64, error) {
	if err := (CDS{Tenor: tenor}).validate(); err != nil {
		return 0, fmt.Errorf("credit: %w", err)
	}
	swap, err := newSwap(evenPeriods(tenor, quarterly), discount)
	_, nameErr := n.Losses([]float64{tenor}) // for its checks
	if err := cmp.Or(err, nameErr); err != nil {
		return 0, err
	}
	protection, annuity := swap.legs(n)
	return protection / annuity, check.NonNegative("credit: the par spread", protection/annuity)
}

// terms are the premium periods of a CDS.
type terms struct {
	periods []period
	// accrualRate is the premium's accrual in a year: 1, or 365/360.
	accrualRate float64
	// At the time of settlement the buyer pays any upfront, and gets back the rebate: the accrual before today.
	settlement, rebate float64
	// overhang is how long after the maturity the contract's hazard rate still holds.
	overhang float64
}

// period is protection up to its end, from that of the one before. Its premium accrues from its start.
type period struct{ start, end, payment float64 }

const quarterly = 4

// evenPeriods returns those that are counted back from the maturity.
func evenPeriods(tenor, perYear float64) terms {
	t := terms{accrualRate: 1}
	var start float64
	const rounding = 1e-9 // which must not add a period
	count := max(math.Ceil(perYear*tenor-rounding), 1)
	for left := count - 1; left >= 0; left-- {
		end := tenor - left/perYear
		t.periods = append(t.periods, period{start: start, end: end, payment: end})
		start = end
	}
	return t
}

func (t terms) maturity() float64 { return t.periods[len(t.periods)-1].end }

// A premium period is integrated in weeks, over each of which the hazard and
// interest rates are taken to be constant.
const weeksPerPeriod = 13

// swap is terms on a discount curve.
type swap struct {
	terms
	times, discounts []float64 // of time 0, and the ends of the weeks
	paid             []float64 // the discount factor of each period's payment
	settled          float64   // and that of the settlement
}

func newSwap(t terms, discount market.DiscountCurve) (swap, error) {
	if check.IsNil(discount) {
		return swap{}, check.Missing("credit: the discount curve")
	}
	s := swap{terms: t, times: []float64{0}, discounts: []float64{1}, settled: 1}
	for _, p := range t.periods {
		from := s.times[len(s.times)-1]
		for week := 1.0; week <= weeksPerPeriod; week++ {
			end := p.end - (p.end-from)*(1-week/weeksPerPeriod)
			s.times = append(s.times, end)
			s.discounts = append(s.discounts, discount.Discount(end))
		}
		s.paid = append(s.paid, discount.Discount(p.payment))
	}
	if t.settlement > 0 {
		s.settled = discount.Discount(t.settlement)
	}
	all := slices.Concat(s.discounts, s.paid, []float64{s.settled})
	return s, check.Each("credit: discount factors", all, check.Positive)
}

// legs returns the values of the protection, and of a premium of 1 a year with its accrual on default.
func (s swap) legs(n Name) (protection, annuity float64) {
	survival := 1.0
	for i := 1; i < len(s.times) && survival > 0; i++ {
		k := (i - 1) / weeksPerPeriod
		start := s.periods[k].start
		next := n.Curve.Survival(s.times[i])

		// Over the week, survival falls by exp(−hazard) and discounted survival by exp(−decay).
		// So defaults = ∫ discount·d(1 − survival) = survival·discount·hazard·(1 − exp(−decay))/decay.
		hazard := math.Log(survival) - math.Log(max(next, math.SmallestNonzeroFloat64))
		decay := hazard + math.Log(s.discounts[i-1]/s.discounts[i])
		defaults := survival * s.discounts[i-1] * hazard * special.Decay(decay)
		protection += defaults

		// A default pays the premium accrued by its mean time, and a survivor that of the whole period.
		annuity += defaults * (s.times[i-1] - start + (s.times[i]-s.times[i-1])*meanTime(decay))
		if i%weeksPerPeriod == 0 {
			annuity += next * s.paid[k] * (s.times[i] - start)
		}
		survival = next
	}
	return (1 - n.Recovery) * protection, s.accrualRate * (annuity - s.rebate*s.settled)
}

// meanTime returns the mean of the density proportional to exp(−x·u) on [0, 1].
func meanTime(x float64) float64 {
	if math.Abs(x) < 1e-3 { // where the two terms below would cancel
		return 0.5 - x/12
	}
	return 1/x - 1/math.Expm1(x)
}
