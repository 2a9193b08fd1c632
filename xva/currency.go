package xva

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Currency is a foreign one. Wherever a trade names an asset, it may name a currency for its exchange rate.
type Currency struct {
	Name string
	// Spot is today's price of one unit, in the job's currency.
	Spot float64
	// Discount values the currency's payments. With the job's, it gives the forward exchange rates, so it includes any
	// cross-currency basis.
	Discount market.DiscountCurve
	// FX moves the exchange rate, which also drifts at the difference of the short rates. It must be an mc.Gaussian, such as
	// sde.PiecewiseBlack, if it is correlated with the currency's own rates or assets.
	FX mc.Process
	// Rates is nil if they follow the curve. It gives their law under the currency's own measure, and the drift under the
	// job's follows from the correlations.
	Rates RateModel
}

// Index is a rate that coupons pay, such as EURIBOR for six months.
type Index struct {
	// Currency is empty for the job's own.
	Name, Currency string
	// Curve projects the rate. It moves with its currency's discount curve, and keeps today's ratio to it.
	Curve market.DiscountCurve
}

// world returns the market of a valid job.
func (j *Job) world() *scenario.World {
	w := &scenario.World{Correlation: j.Correlation, Grid: j.Dates}
	for _, a := range j.Assets {
		w.Assets = append(w.Assets, scenario.Asset{Name: a.Name, Forward: a.Forward, Process: a.Process, Currency: j.currency(a.Currency)})
	}
	w.AddCurrency(scenario.Currency{Name: j.Currency, Spot: 1, Discount: j.Discount, Rates: j.Rates})
	for _, c := range j.Currencies {
		w.AddCurrency(scenario.Currency{Name: c.Name, Spot: c.Spot, Discount: c.Discount, FX: c.FX, Rates: c.Rates})
	}
	for _, index := range j.Indexes {
		w.Indexes = append(w.Indexes, scenario.Index{Name: index.Name, Currency: j.currency(index.Currency), Curve: index.Curve})
	}
	return w
}

// currency returns the world's number for a name. Any that is not foreign gets the base's.
func (j *Job) currency(name string) int {
	return 1 + slices.IndexFunc(j.Currencies, func(c Currency) bool { return c.Name == name })
}

func (j *Job) validateCurrencies() error {
	err := cmp.Or(
		check.Within("xva: the number of Currencies", len(j.Currencies), 0, MaxCurrencies),
		check.Within("xva: the number of Indexes", len(j.Indexes), 0, MaxIndexes),
	)
	if err != nil {
		return err
	}
	isTaken := map[string]bool{"": true}
	take := func(field, name string) error {
		if isTaken[name] {
			return check.Invalid(field, fmt.Sprintf("%q", name), "given, and unlike that of any other asset, currency or index")
		}
		isTaken[name] = true
		return nil
	}
	checkKnown := func(field, name string) error {
		if name != "" && name != j.Currency && j.currency(name) == scenario.Base {
			return check.Invalid(field, fmt.Sprintf("%q", name), "the job's Currency, or one of its Currencies")
		}
		return nil
	}
	for i, a := range j.Assets {
		isTaken[a.Name], err = true, cmp.Or(err, checkKnown(fmt.Sprintf("xva: Assets[%d].Currency", i), a.Currency))
	}
	if j.Currency != "" {
		err = cmp.Or(err, take("xva: Currency", j.Currency))
	}
	for i, c := range j.Currencies {
		field := fmt.Sprintf("xva: Currencies[%d]", i)
		if c.Discount == nil || c.FX == nil {
			return check.Missing(field + ".Discount or FX")
		}
		err = cmp.Or(err, take(field+".Name", c.Name), check.Positive(field+".Spot", c.Spot))
	}
	for i, index := range j.Indexes {
		field := fmt.Sprintf("xva: Indexes[%d]", i)
		if index.Curve == nil {
			return check.Missing(field + ".Curve")
		}
		err = cmp.Or(err, take(field+".Name", index.Name), checkKnown(field+".Currency", index.Currency))
	}
	return err
}

// A Factor is one of a job's processes.
type Factor struct {
	name    string
	isRates bool
}

// PriceOf returns the factor of an asset, or of a foreign currency's exchange rate.
func PriceOf(name string) Factor { return Factor{name: name} }

// RatesOf returns the factor of a currency's rates. An empty name is the job's own.
func RatesOf(currency string) Factor { return Factor{name: currency, isRates: true} }

// SetCorrelation sets that of two factors. It replaces the job's Correlation by a copy, or if that is nil by one with no
// other correlations. The job must have all its processes by then.
func (j *Job) SetCorrelation(a, b Factor, correlation float64) error {
	const rounding = 1e-12
	w := j.world()
	first, firstErr := a.part(w)
	second, secondErr := b.part(w)
	err := cmp.Or(firstErr, secondErr, check.Within("xva: the correlation", correlation, -1-rounding, 1+rounding))
	if err == nil && first == second {
		err = check.Invalid("xva: the second factor", "the first", "another")
	}
	size := len(w.Parts())
	dense, isDense := j.Correlation.(*mat.SymDense)
	hasMatrix := j.Correlation != nil && !(isDense && dense == nil)
	if hasMatrix {
		err = cmp.Or(err, check.Length("xva: Correlation", j.Correlation.SymmetricDim(), size))
	}
	if err != nil {
		return err
	}
	matrix := mat.NewSymDense(size, nil)
	for i := range size {
		matrix.SetSym(i, i, 1)
	}
	if hasMatrix {
		matrix.CopySym(j.Correlation)
	}
	matrix.SetSym(first, second, correlation)
	j.Correlation = matrix
	return nil
}

func (f Factor) part(w *scenario.World) (int, error) {
	part := scenario.NoPart
	if f.isRates {
		if currency, err := w.Currency(f.name); err == nil {
			part = w.Currencies[currency].RatesPart
		}
	} else if u, err := w.Underlying(f.name); err == nil && u.Part == scenario.NoPart {
		part = w.Currencies[u.Currency].FXPart
	} else {
		part = u.Part
	}
	switch {
	case part != scenario.NoPart:
		return part, nil
	case f.isRates:
		return 0, check.Invalid("xva: RatesOf", fmt.Sprintf("%q", f.name), "a currency of the job that has Rates")
	}
	return 0, check.Invalid("xva: PriceOf", fmt.Sprintf("%q", f.name), "one of the job's Assets or Currencies")
}
