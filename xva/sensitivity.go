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
		d, err := bump.derivative(ctx, job, config, e)
		if err != nil {
			return nil, fmt.Errorf("xva: bump %q: %w", bump.Name, err)
		}
		derivatives[i] = d
		// The job is the same for every bump, so only the first checks it.
		derivatives[i].Flags = derivatives[0].Flags
		e = unchecked
	}
	return derivatives, nil
}

// derivative returns the central difference of a job's adjustments.
func (bump Bump) derivative(ctx context.Context, job Job, config mc.Config, e effort) (Adjustments, error) {
	up, down := job.clone(), job.clone()
	upErr := bump.Apply(&up, bump.Size)
	downErr := bump.Apply(&down, -bump.Size)
	if err := cmp.Or(check.Positive("Size", bump.Size), upErr, downErr); err != nil {
		return Adjustments{}, err
	}
	d, err := compare(ctx, up, down, config, e)
	if err != nil {
		return Adjustments{}, err
	}
	for _, figure := range []*mc.Estimate{&d.Value, &d.CVA, &d.DVA, &d.FCA, &d.FBA, &d.ColVA, &d.MVA} {
		*figure = figure.Scale(0.5 / bump.Size)
	}
	return d, nil
}

// The steps of the ready-made bumps, to each side.
const (
	spotStep   = 0.01  // 1% of the spot
	volStep    = 0.002 // a fifth of a point of volatility
	rateStep   = 5e-4  // five basis points
	spreadStep = 1e-6  // a hundredth of a basis point
)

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
	return Bump{Name: "spot " + asset, Size: spotStep, Apply: func(job *Job, by float64) error {
		foreign := job.currency(asset)
		if foreign != scenario.Base {
			job.Currencies[foreign-1].Spot *= 1 + by
			return nil
		}
		i, err := job.uncorrelatedWorld().Asset(asset)
		if err == nil {
			job.Assets[i].Forward = scaled{curve: job.Assets[i].Forward.Forward, scale: 1 + by}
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
	return Bump{Name: "volatility " + asset, Size: volStep, Apply: func(job *Job, by float64) error {
		process, err := job.priceProcess(asset)
		if err != nil {
			return err
		}
		shifter, ok := (*process).(VolShifter)
		if !ok {
			return check.Invalid("the process", fmt.Sprintf("%T", *process), "a VolShifter")
		}
		*process = shifter.ShiftVol(by)
		return nil
	}}
}

// priceProcess returns where the job holds the process of an asset or an exchange rate.
func (j *Job) priceProcess(name string) (*mc.Process, error) {
	foreign := j.currency(name)
	if foreign != scenario.Base {
		return &j.Currencies[foreign-1].FX, nil
	}
	i, err := j.uncorrelatedWorld().Asset(name)
	if err != nil {
		return nil, err
	}
	return &j.Assets[i].Process, nil
}

// RateBump moves every zero rate of the job's own currency together, those of indexes, funding and collateral too.
// Forwards follow, as spots, dividends, foreign rates and hazard rates stay fixed.
func RateBump() Bump {
	return Bump{Name: "rates", Size: rateStep, Apply: func(job *Job, by float64) error {
		funding := &job.FundingCurves
		curves := []*market.DiscountCurve{
			&job.Discount, &funding.Borrow, &funding.Lend, &funding.Reference, &job.Collateral.Rate,
		}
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
				*curve = scaled{curve: (*curve).Discount, scale: 1, rate: -by}
			}
		}
		for i, asset := range job.Assets {
			if job.currency(asset.Currency) == scenario.Base {
				job.Assets[i].Forward = scaled{curve: asset.Forward.Forward, scale: 1, rate: by}
			}
		}
		return nil
	}}
}

// SpreadBumps returns a bump for each of a counterparty's CDS quotes, which
// bootstraps its curve again, with the settings that it had. It refuses quotes that the job's curve did not come from.
// The set is named, or "" for the job's own.
func SpreadBumps(set string, quotes []credit.CDS) []Bump {
	bumps := make([]Bump, len(quotes))
	for i, quote := range quotes {
		apply := func(job *Job, by float64) error {
			name, err := job.counterparty(set)
			if err != nil {
				return err
			}
			settings, err := settingsBehind(*name, quotes, job.Discount)
			if err != nil {
				return err
			}
			moved := slices.Clone(quotes)
			if moved[i].Coupon > 0 {
				const allowed = "a par spread; Name.ParSpread gives it"
				return check.Invalid(fmt.Sprintf("quotes[%d]", i), "an upfront", allowed)
			}
			moved[i].Spread += by
			name.Curve, err = credit.BootstrapWith(moved, settings)
			return err
		}
		bumps[i] = Bump{Name: fmt.Sprintf("spread %vy", quote.Tenor), Size: spreadStep, Apply: apply}
	}
	return bumps
}

// counterparty returns where the job holds that of a named set, or for "" of its own.
func (j *Job) counterparty(set string) (*credit.Name, error) {
	if len(j.Sets) == 0 && set == "" {
		return &j.Counterparty, nil
	}
	at := slices.IndexFunc(j.Sets, func(s NettingSet) bool { return s.Name == set })
	if at < 0 {
		return nil, check.Invalid("the netting set", fmt.Sprintf("%q", set), "the name of one of the job's Sets")
	}
	return &j.Sets[at].Counterparty, nil
}

// settingsBehind returns the settings with which some quotes give a name's curve, if they do.
func settingsBehind(name credit.Name, quotes []credit.CDS, discount market.DiscountCurve) (credit.Settings, error) {
	const tolerated = 0.005 // of a probability of default; another discount curve moves it by less
	const rounding = 1e-12
	settings := credit.Settings{Recovery: name.Recovery, Discount: discount}
	if err := check.Given("credit: Curve", name.Curve); err != nil {
		return settings, err
	}
	if curve, ok := name.Curve.(*credit.PiecewiseHazard); ok {
		if own, known := curve.Settings(); known {
			settings = own
		}
	}
	implied, err := credit.BootstrapWith(quotes, settings)
	if err != nil {
		return settings, err
	}
	maturities, _ := implied.Points()
	for _, t := range maturities {
		own := 1 - name.Curve.Survival(t)
		theirs := 1 - implied.Survival(t)
		if !(math.Abs(own-theirs) <= tolerated*own+rounding) {
			field := fmt.Sprintf("the quotes' probability of default by %.4g years", t)
			return settings, check.Invalid(field, theirs, fmt.Sprintf("that of the job's curve, %v", own))
		}
	}
	return settings, nil
}
