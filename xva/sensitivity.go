package xva

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Bump moves one input of a job.
type Bump struct {
	Name string
	// Size is the step to each side.
	Size float64
	// Apply moves the input by an amount. The job's Assets, Currencies, Indexes and Sets are copies.
	Apply func(job *Job, by float64) error
}

// Sensitivities returns the derivative of the adjustments in each bump, by central
// differences on common random numbers. They are per unit, not per basis point.
// Every fit is redone on each side, and the standard errors include its noise.
func Sensitivities(ctx context.Context, job Job, config mc.Config, bumps ...Bump) ([]Adjustments, error) {
	if err := job.validate(); err != nil {
		return nil, err
	}
	derivatives := make([]Adjustments, len(bumps))
	e := checked
	for i, bump := range bumps {
		if bump.Apply == nil {
			return nil, check.Missing(fmt.Sprintf("xva: bumps[%d].Apply", i))
		}
		up, down := job.clone(), job.clone()
		var d Adjustments
		err := cmp.Or(check.Positive("Size", bump.Size), bump.Apply(&up, bump.Size), bump.Apply(&down, -bump.Size))
		if err == nil {
			d, err = compare(ctx, up, down, config, e)
		}
		if err != nil {
			return nil, fmt.Errorf("xva: bump %q: %w", bump.Name, err)
		}
		for _, figure := range []*mc.Estimate{&d.Value, &d.CVA, &d.DVA, &d.FCA, &d.FBA, &d.ColVA, &d.MVA} {
			*figure = figure.Scale(0.5 / bump.Size)
		}
		derivatives[i] = d
		derivatives[i].Flags, e = derivatives[0].Flags, unchecked // the job is the same
	}
	return derivatives, nil
}

// scaled is a curve times scale·exp(rate·t).
type scaled struct {
	curve       func(t float64) float64
	scale, rate float64
}

func (c scaled) Forward(t float64) float64  { return c.curve(t) * c.scale * math.Exp(c.rate*t) }
func (c scaled) Discount(t float64) float64 { return c.Forward(t) }

// SpotBump moves an asset's or a currency's spot and forwards in proportion, with the smile fixed
// in moneyness. The derivative is in that proportion: divide by the spot for a delta.
func SpotBump(asset string) Bump {
	return Bump{"spot " + asset, 0.01, func(job *Job, by float64) error {
		if foreign := job.currency(asset); foreign != scenario.Base {
			job.Currencies[foreign-1].Spot *= 1 + by
			return nil
		}
		i, err := job.world().Asset(asset)
		if err == nil {
			job.Assets[i].Forward = scaled{job.Assets[i].Forward.Forward, 1 + by, 0}
		}
		return err
	}}
}

// A VolShifter is a process whose volatility can be moved.
type VolShifter interface {
	ShiftVol(by float64) mc.Process
}

// VolBump moves the volatility of an asset or a currency whose process is a VolShifter. For a
// process made from quotes, write a Bump that fits it again.
func VolBump(asset string) Bump {
	return Bump{"volatility " + asset, 0.002, func(job *Job, by float64) error {
		var process *mc.Process
		if foreign := job.currency(asset); foreign != scenario.Base {
			process = &job.Currencies[foreign-1].FX
		} else if i, err := job.world().Asset(asset); err != nil {
			return err
		} else {
			process = &job.Assets[i].Process
		}
		shifter, ok := (*process).(VolShifter)
		if !ok {
			return check.Invalid("the process", fmt.Sprintf("%T", *process), "a VolShifter")
		}
		*process = shifter.ShiftVol(by)
		return nil
	}}
}

// RateBump moves every zero rate of the job's own currency together, those of indexes, funding and collateral too.
// Forwards follow, as spots, dividends, foreign rates and hazard rates stay fixed.
func RateBump() Bump {
	return Bump{"rates", 5e-4, func(job *Job, by float64) error {
		funding := &job.FundingCurves
		curves := []*market.DiscountCurve{&job.Discount, &funding.Borrow, &funding.Lend, &funding.Reference, &job.Collateral.Rate}
		for i := range job.Sets {
			curves = append(curves, &job.Sets[i].Collateral.Rate)
		}
		for i, index := range job.Indexes {
			if job.currency(index.Currency) == scenario.Base {
				curves = append(curves, &job.Indexes[i].Curve)
			}
		}
		for _, curve := range curves {
			if *curve != nil {
				*curve = scaled{(*curve).Discount, 1, -by}
			}
		}
		for i, asset := range job.Assets {
			if job.currency(asset.Currency) == scenario.Base {
				job.Assets[i].Forward = scaled{asset.Forward.Forward, 1, by}
			}
		}
		return nil
	}}
}

// SpreadBumps returns a bump for each of a counterparty's CDS quotes, which
// bootstraps its curve again. It refuses quotes that the job's curve did not come from.
// The set is named, or "" for the job's own.
func SpreadBumps(set string, quotes []credit.CDS) []Bump {
	bumps := make([]Bump, len(quotes))
	for i, quote := range quotes {
		bumps[i] = Bump{fmt.Sprintf("spread %vy", quote.Tenor), 1e-6, func(job *Job, by float64) error {
			name := &job.Counterparty
			if at := slices.IndexFunc(job.Sets, func(s NettingSet) bool { return s.Name == set }); at >= 0 {
				name = &job.Sets[at].Counterparty
			} else if len(job.Sets) > 0 || set != "" {
				return check.Invalid("the netting set", fmt.Sprintf("%q", set), "the name of one of the job's Sets")
			}
			recovery, err := recoveryBehind(*name, quotes, job.Discount)
			if err != nil {
				return err
			}
			moved := slices.Clone(quotes)
			if moved[i].Coupon > 0 {
				return check.Invalid(fmt.Sprintf("quotes[%d]", i), "an upfront", "a par spread; Name.ParSpread gives it")
			}
			moved[i].Spread += by
			name.Curve, err = credit.Bootstrap(moved, recovery, job.Discount)
			return err
		}}
	}
	return bumps
}

// recoveryBehind returns the recovery with which some quotes give a name's curve, if they do.
func recoveryBehind(name credit.Name, quotes []credit.CDS, discount market.DiscountCurve) (float64, error) {
	const tolerated = 0.005 // of a probability of default; another discount curve moves it by less
	if name.Curve == nil {
		return 0, check.Missing("credit: Curve")
	}
	recovery := name.Recovery
	if curve, ok := name.Curve.(*credit.PiecewiseHazard); ok {
		if assumed, known := curve.Recovery(); known {
			recovery = assumed
		}
	}
	implied, err := credit.Bootstrap(quotes, recovery, discount)
	if err != nil {
		return 0, err
	}
	for _, quote := range quotes {
		own, theirs := 1-name.Curve.Survival(quote.Tenor), 1-implied.Survival(quote.Tenor)
		if !(math.Abs(own-theirs) <= tolerated*own+1e-12) {
			field := fmt.Sprintf("the quotes' probability of default by %v years", quote.Tenor)
			return 0, check.Invalid(field, theirs, fmt.Sprintf("that of the job's curve, %v", own))
		}
	}
	return recovery, nil
}
