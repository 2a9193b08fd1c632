package xva

import (
	"cmp"
	"fmt"
	"slices"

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
	// FX moves the exchange rate, which also drifts at the difference of the short rates. It must be an mc.Gaussian,
	// such as sde.PiecewiseBlack, if it is correlated with the currency's own rates or assets.
	FX mc.Process
	// Rates is nil if they follow the curve. It gives their law under the currency's own measure, and the drift under
	// the job's follows from the correlations.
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
	w := j.uncorrelatedWorld()
	w.Correlation, _ = j.correlationMatrix(w) // validate reports the error
	return w
}

// hasShapeOf reports whether two jobs have as many curves, processes and currencies as each other.
func (j *Job) hasShapeOf(other *Job) bool {
	return len(j.places()) == len(other.places()) &&
		len(j.uncorrelatedWorld().Parts()) == len(other.uncorrelatedWorld().Parts()) &&
		len(j.Currencies) == len(other.Currencies)
}

// uncorrelatedWorld is world without the matrix, which is not needed to look up a process or a name.
func (j *Job) uncorrelatedWorld() *scenario.World {
	w := &scenario.World{Grid: j.Dates}
	for _, a := range j.Assets {
		asset := scenario.Asset{Name: a.Name, Forward: a.Forward, Process: a.Process, Currency: j.currency(a.Currency)}
		w.Assets = append(w.Assets, asset)
	}
	w.AddCurrency(scenario.Currency{Name: j.Currency, Spot: 1, Discount: j.Discount, Rates: j.Rates})
	for _, c := range j.Currencies {
		w.AddCurrency(scenario.Currency{Name: c.Name, Spot: c.Spot, Discount: c.Discount, FX: c.FX, Rates: c.Rates})
	}
	for _, index := range j.Indexes {
		currency := j.currency(index.Currency)
		w.Indexes = append(w.Indexes, scenario.Index{Name: index.Name, Currency: currency, Curve: index.Curve})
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
	// Assets, currencies and indexes share one set of names. Only an asset's may be empty.
	taken := nameSet{"": true}
	for i, a := range j.Assets {
		taken[a.Name] = true
		err = cmp.Or(err, j.checkCurrency(fmt.Sprintf("xva: Assets[%d].Currency", i), a.Currency))
	}
	if j.Currency != "" {
		err = cmp.Or(err, taken.add("xva: Currency", j.Currency))
	}
	for i, c := range j.Currencies {
		field := fmt.Sprintf("xva: Currencies[%d]", i)
		err = cmp.Or(err,
			check.Given(field+".Discount", c.Discount),
			check.Given(field+".FX", c.FX),
			check.Optional(field+".Rates", c.Rates),
			taken.add(field+".Name", c.Name),
			check.Positive(field+".Spot", c.Spot),
		)
	}
	for i, index := range j.Indexes {
		field := fmt.Sprintf("xva: Indexes[%d]", i)
		err = cmp.Or(err,
			check.Given(field+".Curve", index.Curve),
			taken.add(field+".Name", index.Name),
			j.checkCurrency(field+".Currency", index.Currency),
		)
	}
	return err
}

// checkCurrency refuses the name of a currency that the job does not have.
func (j *Job) checkCurrency(field, name string) error {
	if name != "" && name != j.Currency && j.currency(name) == scenario.Base {
		return check.Invalid(field, fmt.Sprintf("%q", name), "the job's Currency, or one of its Currencies")
	}
	return nil
}

// nameSet holds the names that are taken.
type nameSet map[string]bool

func (taken nameSet) add(field, name string) error {
	if taken[name] {
		const allowed = "given, and unlike that of any other asset, currency or index"
		return check.Invalid(field, fmt.Sprintf("%q", name), allowed)
	}
	taken[name] = true
	return nil
}
