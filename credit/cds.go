package credit

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/table"
	"github.com/riskmc/riskmc/market"
)

// Limits on CDS quotes.
const (
	MaxTenor  = 100.0 // years
	MaxQuotes = 200
)

// maxHazard stands for certain default: survival falls by e⁻²⁷ in a day.
const maxHazard = 1e4

// CDS is the par spread of a credit default swap.
type CDS struct {
	Tenor, Spread float64
	// Line is the quote's line in its file, for messages.
	Line int
}

func (q CDS) validate() error {
	return cmp.Or(check.Positive("tenor", q.Tenor), check.Within("tenor", q.Tenor, 0, MaxTenor), check.NonNegative("spread", q.Spread))
}

// ReadCDS reads a CSV file with the columns tenor and spread. A tenor is in years
// or like 6M; a spread is a decimal or like 120bp. A fault in the file is a
// *riskmc.LineError.
func ReadCDS(r io.Reader) ([]CDS, error) {
	t, err := table.Read(r, table.Column{Names: []string{"tenor", "maturity", "term"}}, table.Column{Names: []string{"spread", "parspread", "cdsspread"}})
	if err != nil {
		return nil, err
	}
	return table.Parse(t, func(row *table.Row) CDS {
		q := CDS{Tenor: row.Years("tenor"), Spread: row.Rate("spread", 1), Line: row.Line}
		row.Check(q.validate())
		return q
	})
}

// Bootstrap returns the hazard curve that reprices the quotes, which may be in
// any order. An error about a quote names its line, or else its index.
// Give the curve the same recovery in its Name.
func Bootstrap(quotes []CDS, recovery float64, discount market.DiscountCurve) (*PiecewiseHazard, error) {
	if !(recovery >= 0 && recovery < 1) {
		return nil, check.Invalid("credit: recovery", recovery, "at least 0 and under 1")
	}
	if err := check.Within("credit: the number of quotes", len(quotes), 1, MaxQuotes); err != nil {
		return nil, err
	}
	order := make([]int, len(quotes))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(quotes[i].Tenor, quotes[j].Tenor) })
	hazard := newHazard()
	hazard.recovery = &recovery
	for _, i := range order {
		q := quotes[i]
		if err := hazard.fit(q, recovery, discount); err != nil && q.Line > 0 {
			return nil, &check.LineError{Line: q.Line, Err: err}
		} else if err != nil {
			return nil, fmt.Errorf("credit: quotes[%d]: %w", i, err)
		}
	}
	return hazard, nil
}

// fit extends the curve to a quote's tenor.
func (h *PiecewiseHazard) fit(q CDS, recovery float64, discount market.DiscountCurve) error {
	if err := q.validate(); err != nil {
		return err
	}
	if slices.Contains(h.integral.Times, q.Tenor) {
		return check.Invalid("tenor", q.Tenor, "given only once")
	}
	swap, err := newSchedule(q.Tenor, discount)
	if err != nil {
		return err
	}
	spread := func(rate float64) float64 {
		h.integral.Tail = rate
		return swap.parSpread(Name{h, recovery})
	}
	if lo, hi := spread(0), spread(maxHazard); q.Spread < lo*(1-1e-12) || q.Spread > hi {
		return check.Invalid("spread", q.Spread, fmt.Sprintf("between %.6g and %.6g, given the shorter tenors and the recovery; no hazard rate reprices it", lo, hi))
	}
	guess := min(q.Spread/(1-recovery), maxHazard)
	rate, err := solve.Root(func(rate float64) float64 { return spread(rate) - q.Spread }, guess, guess/4+1e-6, 0, maxHazard)
	h.extend(q.Tenor, rate)
	return err
}

// ParSpread returns the spread at which a CDS on the name is worth nothing.
func (n Name) ParSpread(tenor float64, discount market.DiscountCurve) (float64, error) {
	if err := (CDS{Tenor: tenor}).validate(); err != nil {
		return 0, fmt.Errorf("credit: %w", err)
	}
	swap, err := newSchedule(tenor, discount)
	if _, curveErr := n.Losses([]float64{tenor}); cmp.Or(err, curveErr) != nil {
		return 0, cmp.Or(err, curveErr)
	}
	spread := swap.parSpread(n)
	return spread, check.NonNegative("credit: the par spread", spread)
}

// A premium period is integrated in weeks, over each of which the hazard and
// interest rates are taken to be constant.
const weeksPerPeriod = 13

// schedule holds the ends of the weeks, from time 0, and their discount factors.
type schedule struct{ times, discounts []float64 }

func newSchedule(tenor float64, discount market.DiscountCurve) (schedule, error) {
	if discount == nil {
		return schedule{}, check.Missing("credit: the discount curve")
	}
	s := schedule{[]float64{0}, []float64{1}}
	for left := max(math.Ceil(4*tenor-1e-9), 1) - 1; left >= 0; left-- {
		start, end := s.times[len(s.times)-1], tenor-left/4
		for week := 1.0; week <= weeksPerPeriod; week++ {
			t := end - (end-start)*(1-week/weeksPerPeriod)
			s.times, s.discounts = append(s.times, t), append(s.discounts, discount.Discount(t))
		}
	}
	return s, check.Each("credit: discount factors", s.discounts, check.Positive)
}

func (s schedule) parSpread(n Name) float64 {
	var protection, annuity float64
	survival := 1.0
	for i := 1; i < len(s.times) && survival > 0; i++ {
		start := s.times[(i-1)/weeksPerPeriod*weeksPerPeriod]
		next := n.Curve.Survival(s.times[i])
		hazard := math.Log(survival) - math.Log(max(next, math.SmallestNonzeroFloat64))
		decay := hazard + math.Log(s.discounts[i-1]/s.discounts[i])
		defaults := survival * s.discounts[i-1] * hazard * special.Decay(decay)
		protection += defaults
		annuity += defaults * (s.times[i-1] - start + (s.times[i]-s.times[i-1])*meanTime(decay))
		if i%weeksPerPeriod == 0 {
			annuity += next * s.discounts[i] * (s.times[i] - start)
		}
		survival = next
	}
	return (1 - n.Recovery) * protection / annuity
}

// meanTime returns the mean of the density proportional to exp(−x·u) on [0, 1].
func meanTime(x float64) float64 {
	if math.Abs(x) < 1e-3 {
		return 0.5 - x/12
	}
	return 1/x - 1/math.Expm1(x)
}
