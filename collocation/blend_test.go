package collocation_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

// The draws are inside the grid, on its nodes and outside it, and some are not numbers.
func TestMonotoneMapIsAtOnEachDraw(t *testing.T) {
	law := func(given []float64) collocation.Law {
		var sum float64
		for d, x := range given {
			sum += x / float64(d+1)
		}
		return collocation.From(distuv.LogNormal{Mu: sum, Sigma: 0.3 + 0.02*sum})
	}
	uneven := []float64{-1, -0.999, 0, 0.1, 1}
	for name, c := range map[string]struct {
		options collocation.Options
		nodes   [][]float64
	}{
		"one variable":    {collocation.Options{Nodes: 12, Monotone: true}, [][]float64{uneven}},
		"three variables": {collocation.Options{Nodes: 6, Monotone: true}, [][]float64{{-1, 1}, {0.5}, uneven}},
		"a tolerance":     {collocation.Options{Tolerance: 1e-4}, [][]float64{{-1, 1}}},
	} {
		sampler := testkit.Must(collocation.NewConditional(law, c.options, c.nodes...))
		const draws = 5003
		stream, x, got := mc.NewStream(1, 0), make([]float64, draws), make([]float64, draws)
		stream.Normals(x)
		copy(x[10:], []float64{-50, 50, math.NaN(), math.Inf(1), math.Inf(-1)})
		given := make([][]float64, len(c.nodes))
		for d := range given {
			given[d] = make([]float64, draws)
			stream.Normals(given[d])
			copy(given[d], uneven)
			copy(given[d][10:], []float64{0.1, 0.1, 0.1, 1, 0})
		}
		given[0][20] = math.NaN()
		sampler.Map(got, x, given...)
		for i := range x {
			var point []float64
			for d := range given {
				point = append(point, given[d][i])
			}
			want := sampler.At(x[i], point...)
			if got[i] != want && !(math.IsNaN(got[i]) && math.IsNaN(want)) {
				testkit.Relative(t, fmt.Sprint(name, " at ", x[i], point), got[i], want, 1e-12)
			}
		}
	}
}
