package credit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
)

// A Curve gives the probability of no default up to time t.
type Curve interface {
	Survival(t float64) float64
}

// FlatHazard is a constant default intensity.
type FlatHazard float64

// Survival returns exp(−h·t).
func (h FlatHazard) Survival(t float64) float64 { return math.Exp(-float64(h) * t) }

// PiecewiseHazard is a default intensity that is constant between times. Its zero value is no curve: its survival
// is NaN, which a Name refuses.
type PiecewiseHazard struct {
	rates    []float64
	integral curve.Linear
	origin   *Settings // of its bootstrap, or nil
}

// NewPiecewiseHazard returns the curve on which rates[i] holds up to times[i].
// The last rate also holds after its time.
func NewPiecewiseHazard(times, rates []float64) (*PiecewiseHazard, error) {
	err := cmp.Or(
		check.Increasing("credit: times", times, check.Positive),
		check.Length("credit: rates", len(rates), len(times)),
		check.Each("credit: rates", rates, check.NonNegative),
	)
	if err != nil {
		return nil, err
	}
	h := newHazard()
	for i, t := range times {
		h.extend(t, rates[i])
	}
	return h, nil
}

func newHazard() *PiecewiseHazard {
	return &PiecewiseHazard{integral: curve.Linear{Times: []float64{0}, Values: []float64{0}}}
}

// extend lets a rate hold from the last time up to t, and after it.
func (h *PiecewiseHazard) extend(t, rate float64) {
	h.integral.Tail = rate
	h.integral.Values = append(h.integral.Values, h.integral.At(t))
	h.integral.Times = append(h.integral.Times, t)
	h.rates = append(h.rates, rate)
}

// Survival returns the probability of no default up to time t.
func (h *PiecewiseHazard) Survival(t float64) float64 { return math.Exp(-h.integral.At(t)) }

// Points returns copies of the curve's times and rates.
func (h *PiecewiseHazard) Points() (times, rates []float64) {
	if h.rates == nil {
		return nil, nil
	}
	return slices.Clone(h.integral.Times[1:]), slices.Clone(h.rates)
}

// Settings returns those of the bootstrap that the curve came from, if any.
func (h *PiecewiseHazard) Settings() (settings Settings, known bool) {
	if h.origin == nil {
		return Settings{}, false
	}
	return *h.origin, true
}

// Name is a party that can default.
type Name struct {
	Curve Curve
	// Recovery is the share of a claim that is paid on default.
	Recovery float64
}

// Losses returns, for increasing times, (1 − Recovery) times the probability of
// default between each and the one before it, or time 0.
func (n Name) Losses(times []float64) ([]float64, error) {
	if check.IsNil(n.Curve) {
		return nil, check.Missing("credit: Curve")
	}
	err := cmp.Or(
		check.Within("credit: Recovery", n.Recovery, 0, 1),
		check.Increasing("credit: times", times, check.NonNegative),
	)
	if err != nil {
		return nil, err
	}
	const rounding = 1e-14
	losses := make([]float64, len(times))
	before := 1.0
	for i, t := range times {
		survival := n.Curve.Survival(t)
		if !(survival >= 0 && survival <= before+rounding) {
			allowed := fmt.Sprintf("between 0 and %v; a hazard rate cannot be negative", before)
			return nil, check.Invalid(fmt.Sprint("credit: the survival probability at ", t), survival, allowed)
		}
		losses[i] = (1 - n.Recovery) * max(before-survival, 0)
		before = survival
	}
	return losses, nil
}
