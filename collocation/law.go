package collocation

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
)

// Law is the distribution to be sampled. It needs a Quantile or a CDF.
type Law struct {
	// Quantile is called only strictly between 0 and 1.
	Quantile func(p float64) float64
	// CDF is inverted numerically if Quantile is nil. It is called only on the support.
	CDF func(y float64) float64
	// Support bounds the draws. Nil means the whole line, or y ≥ 0 if there is an Atom.
	Support *Interval
	// Atom is the probability of the support's lower end.
	Atom float64
}

// Interval is a closed interval. Either end may be infinite.
type Interval struct{ Lower, Upper float64 }

// Distribution is any of gonum's univariate distributions, or a type like them.
type Distribution interface {
	CDF(x float64) float64
}

// From returns the law of a distribution. If it has a Quantile method, that also
// gives the support and any atom at its lower end.
func From(d Distribution) Law {
	if check.IsNil(d) {
		return Law{} // which New refuses
	}
	law := Law{CDF: d.CDF}
	q, ok := d.(interface{ Quantile(float64) float64 })
	if !ok {
		return law
	}
	law.Quantile = q.Quantile
	support := Interval{q.Quantile(0), q.Quantile(1)}
	if support.Lower <= support.Upper { // neither is NaN
		law.Support = &support
		if check.IsFinite(support.Lower) {
			law.Atom = d.CDF(support.Lower)
		}
	}
	return law
}

// inverter inverts a law, and keeps the first failure.
type inverter struct {
	Law
	Interval
	last, step float64 // where a search starts
	err        error
}

func newInverter(law Law) (*inverter, error) {
	v := &inverter{Law: law, Interval: Interval{math.Inf(-1), math.Inf(1)}, step: 1}
	if law.Support != nil {
		v.Interval = *law.Support
	} else if law.Atom > 0 {
		v.Lower = 0
	}
	switch {
	case law.Quantile == nil && law.CDF == nil:
		return nil, check.Missing("collocation: the law's Quantile or CDF")
	case !(v.Lower <= v.Upper), law.Atom > 0 && !check.IsFinite(v.Lower):
		return nil, check.Invalid("collocation: Support", fmt.Sprint(v.Interval),
			"in order, and bounded below if there is an Atom")
	case v.Lower == v.Upper && law.Atom != 1:
		return nil, check.Invalid("collocation: Support", fmt.Sprint(v.Interval),
			"more than a point; use math.Inf for an open end")
	}
	return v, check.Within("collocation: Atom", law.Atom, 0, 1)
}

// quantile returns NaN after a failure.
func (v *inverter) quantile(p float64) (y float64) {
	switch {
	case v.err != nil:
		return math.NaN()
	case v.Atom > 0 && p <= v.Atom:
		return v.Lower
	case !(p > 0 && p < 1):
		v.err = check.Invalid("collocation: the probability at a node", p,
			"strictly between 0 and 1; use fewer nodes, or Stretch")
	case v.Quantile != nil:
		y = v.Quantile(p)
	default:
		y = v.invertCDF(p)
	}
	if v.err == nil && !check.IsFinite(y) {
		v.err = check.Finite(fmt.Sprint("collocation: the quantile at ", p), y)
	}
	if v.err != nil {
		return math.NaN()
	}
	return v.clamp(y)
}

// invertCDF searches from the last quantile that it found, in steps of the distance to the one before.
func (v *inverter) invertCDF(p float64) float64 {
	y, err := solve.Root(func(y float64) float64 { return v.CDF(y) - p }, v.last, v.step, v.Lower, v.Upper)
	if err != nil {
		v.err = fmt.Errorf("collocation: inverting the CDF at %v: %w", p, err)
	}
	v.step = cmp.Or(math.Abs(y-v.last), v.step)
	v.last = y
	return y
}

// virtual continues the quantile linearly below an atom, so that a polynomial
// meets no kink there.
func (v *inverter) virtual(p float64) float64 {
	const (
		nearlyAll  = 1 - 1e-9 // a larger atom leaves no room to take a slope above it
		slopeShare = 1e-6     // the share of the rest over which the slope is taken
	)
	if p >= v.Atom || v.Atom > nearlyAll {
		return v.quantile(p)
	}
	step := slopeShare * (1 - v.Atom)
	return v.Lower + (p-v.Atom)*(v.quantile(v.Atom+step)-v.Lower)/step
}

func (i Interval) clamp(y float64) float64 { return min(max(y, i.Lower), i.Upper) }

// checkQuantile refuses a law whose Quantile is far from the inverse of its CDF, as one that is found by iteration can
// be at extreme parameters. A tolerance is measured by the Quantile, and would not see that.
func (l Law) checkQuantile(tolerance float64) error {
	if l.Quantile == nil || l.CDF == nil {
		return nil
	}
	const leastSlack, nudge = 1e-3, 1e-9 // for a CDF that is itself approximate; to get under any atom
	slack := max(10*tolerance, leastSlack)
	for _, p := range []float64{0.02, 0.1, 0.3, 0.5, 0.9} {
		y := l.Quantile(p)
		if p <= l.Atom || l.Support != nil && (y <= l.Support.Lower || y >= l.Support.Upper) {
			continue
		}
		below := math.Nextafter(y-nudge*math.Abs(y), math.Inf(-1))
		if l.Support != nil {
			below = max(below, l.Support.Lower)
		}
		if l.CDF(y) < p-slack || l.CDF(below) > p+slack {
			field := fmt.Sprintf("collocation: the CDF at the Quantile of %v", p)
			return check.Invalid(field, l.CDF(y), "that probability; set Quantile to nil, and the CDF is inverted instead")
		}
	}
	return nil
}
