package scenario

import (
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// World is a job's curves and models. Its fields are those of xva.Job.
type World struct {
	Assets      []Asset
	Discount    market.DiscountCurve
	Rates       RateModel
	Correlation mat.Symmetric
	Grid        mc.TimeGrid
}

// Asset is xva.Asset.
type Asset struct {
	Name    string
	Forward market.ForwardCurve
	Process mc.Process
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

// Asset returns the part of the asset with a name.
func (w *World) Asset(name string) (int, error) {
	i := slices.IndexFunc(w.Assets, func(a Asset) bool { return a.Name == name })
	if i < 0 {
		return 0, check.Invalid("the asset", fmt.Sprintf("%q", name), "the name of one of the job's Assets")
	}
	return i, nil
}

// Own returns a value as the interface I, if it implements I and embeds nothing that does.
//
// A type that embeds a product or a model inherits any method that a later release adds.
// That method describes what was embedded, and not what the type has overridden.
func Own[I, V any](value V) (own I, ok bool) {
	own, ok = any(value).(I)
	if !ok {
		return own, false
	}
	t, methods := reflect.TypeOf(value), reflect.TypeFor[I]()
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	for i := 0; t.Kind() == reflect.Struct && i < t.NumField(); i++ {
		field := t.Field(i)
		if field.Anonymous && (field.Type.Implements(methods) || reflect.PointerTo(field.Type).Implements(methods)) {
			var none I
			return none, false
		}
	}
	return own, true
}
