package scenario

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// World is a job's curves and models.
type World struct {
	Assets []Asset
	// Currencies start with the job's own.
	Currencies  []Currency
	Indexes     []Index
	Correlation mat.Symmetric
	Grid        mc.TimeGrid
}

// Base is the job's own currency, and NoPart the part of a process that it lacks.
const Base, NoPart = 0, -1

// Asset is xva.Asset.
type Asset struct {
	Name     string
	Forward  market.ForwardCurve
	Process  mc.Process
	Currency int
}

// Currency is xva.Currency. The base has a Spot of 1, and no FX.
type Currency struct {
	Name     string
	Spot     float64
	Discount market.DiscountCurve
	FX       mc.Process
	Rates    RateModel

	FXPart, RatesPart int // set by AddCurrency
}

// Index is xva.Index.
type Index struct {
	Name     string
	Currency int
	Curve    market.DiscountCurve
}

// RateModel is xva.RateModel.
type RateModel interface {
	mc.Process
	Bond(t, maturity float64) (func(dst []float64, state [][]float64), error)
}

// optionValuer is xva.OptionValuer.
type optionValuer interface {
	OptionValue(t float64, option market.Option) (func(dst, level []float64), error)
}

// Part is one process of the simulation.
type Part struct {
	Process  mc.Process
	Kind     Kind
	Currency int
	// Field is the process's name in the job.
	Field string
}

// Kind says what a part moves.
type Kind int

// The kinds of part.
const (
	AssetPrice Kind = iota
	ExchangeRate
	ShortRate
)

// Parts returns the assets, and then each currency's exchange rate and short rate, where it has them.
func (w *World) Parts() (parts []Part) {
	for i, a := range w.Assets {
		parts = append(parts, Part{a.Process, AssetPrice, a.Currency, fmt.Sprintf("Assets[%d].Process", i)})
	}
	for i, c := range w.Currencies {
		var owner string
		if i != Base {
			owner = fmt.Sprintf("Currencies[%d].", i-1)
			parts = append(parts, Part{c.FX, ExchangeRate, i, owner + "FX"})
		}
		if c.Rates != nil {
			parts = append(parts, Part{c.Rates, ShortRate, i, owner + "Rates"})
		}
	}
	return parts
}

// AddCurrency adds one, after all the assets.
func (w *World) AddCurrency(c Currency) {
	next := len(w.Parts())
	c.FXPart, c.RatesPart = NoPart, NoPart
	if len(w.Currencies) > 0 {
		c.FXPart = next
		next++
	}
	if c.Rates != nil {
		c.RatesPart = next
	}
	w.Currencies = append(w.Currencies, c)
}

// foreignParts returns those of a currency, unless it is the base.
func (c *Currency) foreignParts() []int {
	switch {
	case c.FXPart == NoPart:
		return nil
	case c.RatesPart == NoPart:
		return []int{c.FXPart}
	}
	return []int{c.FXPart, c.RatesPart}
}

// Asset returns the part of the asset with a name.
func (w *World) Asset(name string) (int, error) {
	for i := range w.Assets {
		if w.Assets[i].Name == name {
			return i, nil
		}
	}
	return 0, check.Invalid("the asset", fmt.Sprintf("%q", name), "the name of one of the job's Assets")
}

// Currency returns the one with a name. An empty name is the base's.
func (w *World) Currency(name string) (int, error) {
	for i := range w.Currencies {
		if name == "" || w.Currencies[i].Name == name {
			return i, nil
		}
	}
	return 0, check.Invalid("the currency", fmt.Sprintf("%q", name), "the job's Currency, or one of its Currencies")
}

// Underlying is an asset, or if it has NoPart a unit of its currency.
type Underlying struct{ Part, Currency int }

// Underlying returns the asset or the currency with a name.
func (w *World) Underlying(name string) (Underlying, error) {
	currency := slices.IndexFunc(w.Currencies, func(c Currency) bool { return c.Name == name })
	if currency >= 0 && name != "" {
		return Underlying{NoPart, currency}, nil
	}
	part, err := w.Asset(name)
	if err != nil {
		return Underlying{NoPart, Base}, err
	}
	return Underlying{part, w.Assets[part].Currency}, nil
}

// PricedIn returns the currency that the underlying's price is usually in.
func (u Underlying) PricedIn() int {
	if u.Part == NoPart {
		return Base
	}
	return u.Currency
}

// Projection is the curve that a coupon reads: an index's, or with NoIndex the one that discounts its currency.
type Projection struct{ Index, Currency int }

// NoIndex is the Index of a discount curve.
const NoIndex = -1

// Projection returns that of an index, which must be in the currency, or else that of the currency.
func (w *World) Projection(index, currency string) (Projection, error) {
	c, err := w.Currency(currency)
	if index == "" || err != nil {
		return Projection{NoIndex, c}, err
	}
	for i := range w.Indexes {
		found := &w.Indexes[i]
		if found.Name != index {
			continue
		}
		if found.Currency != c {
			allowed := fmt.Sprintf("that of the index %q; an empty one is the job's own", index)
			err = check.Invalid("the currency", fmt.Sprintf("%q", currency), allowed)
		}
		return Projection{i, found.Currency}, err
	}
	err = check.Invalid("the index", fmt.Sprintf("%q", index), "the name of one of the job's Indexes")
	return Projection{NoIndex, c}, err
}

// Correlate returns the correlation of two parts. It is 0 if the matrix is missing, or too small to be accepted.
func (w *World) Correlate(part, other int) float64 {
	if !covers(w.Correlation, max(part, other)) {
		return 0
	}
	return w.Correlation.At(part, other)
}
