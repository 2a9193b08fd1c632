package collocation_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
)

func TestToleranceHoldsBetweenAndBeyondTheNodes(t *testing.T) {
	gamma := func(given []float64) distuv.Gamma { return distuv.Gamma{Alpha: given[0], Beta: given[len(given)-1]} }
	shapes := []float64{1.5, 2.5, 4}
	for _, c := range []struct {
		tolerance float64
		nodes     [][]float64
	}{{1e-6, [][]float64{shapes, {1}}}, {1e-3, [][]float64{shapes, {1, 2}}}, {1e-8, [][]float64{shapes, {1, 2}}}} {
		law := func(given []float64) collocation.Law { return collocation.From(gamma(given)) }
		sampler := testkit.Must(collocation.NewConditional(law, collocation.Options{Tolerance: c.tolerance}, c.nodes...))
		for i := range 2000 {
			d, rates := smile.NewDraw(800, i), c.nodes[1]
			given, z := []float64{d.Between(1, 4.5), d.Between(1, rates[len(rates)-1])}, d.Between(-4, 4)
			testkit.Near(t, fmt.Sprint(given, z), gamma(given).CDF(sampler.At(z, given...)), special.NormalCDF(z), c.tolerance)
		}
	}
}

func TestToleranceHoldsWhereMidpointsAreExact(t *testing.T) {
	for _, mean := range []func(float64) float64{math.Tanh, func(g float64) float64 { return math.Sin(math.Pi * g) }} {
		law := func(given []float64) collocation.Law {
			return collocation.From(distuv.Normal{Mu: mean(given[0]), Sigma: 1})
		}
		sampler := testkit.Must(collocation.NewConditional(law, collocation.Options{Tolerance: 1e-3}, []float64{-2, 2}))
		for g := -2.0; g < 2; g += 0.037 {
			testkit.Near(t, fmt.Sprint(g), special.NormalCDF(sampler.At(0, g)-mean(g)), 0.5, 1e-3)
		}
	}
}
