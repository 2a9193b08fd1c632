package collocation_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
)

func TestLagrangeReproducesPolynomials(t *testing.T) {
	f := func(x, y, z float64) float64 { return x*x*y - 3*z*z*z*y + x }
	xs, ys, zs := []float64{-1, 0.3, 2}, []float64{1e3, 1.1e3}, []float64{0, 1, 2, 5}
	var values []float64
	for i := range 24 {
		values = append(values, f(xs[i/8], ys[i/4%2], zs[i%4]))
	}
	l := testkit.Must(collocation.NewLagrange(values, xs, ys, zs))
	for i, want := range values {
		testkit.Near(t, "at a node", l.At(xs[i/8], ys[i/4%2], zs[i%4]), want, 0)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		x, y, z := 3*random.NormFloat64(), 1e3+100*random.NormFloat64(), 5*random.NormFloat64()
		testkit.Near(t, "elsewhere", l.At(x, y, z), f(x, y, z), 1e-6)
	}
	_, err := collocation.NewLagrange(values, xs, ys)
	testkit.Invalid(t, err, "values")
}

func TestLagrangeIsStableAtHighDegree(t *testing.T) {
	runge := func(x float64) float64 { return 1 / (1 + 25*x*x) }
	nodes := testkit.Must(quadrature.Legendre(1000)).Nodes
	var values []float64
	for _, x := range nodes {
		values = append(values, runge(x))
	}
	l := testkit.Must(collocation.NewLagrange(values, nodes))
	for x := -0.999; x < 1; x += 0.037 {
		testkit.Near(t, "Runge's function", l.At(x), runge(x), 1e-12)
	}
}

func TestConditionalSamplers(t *testing.T) {
	// The map is linear in each given variable, so both interpolations are exact.
	mean := func(given []float64) float64 { return given[0] * (1 + given[len(given)-1]*float64(len(given)-1)) }
	law := func(given []float64) collocation.Law {
		return collocation.From(distuv.Normal{Mu: mean(given), Sigma: 1 + given[len(given)/2]})
	}
	grids := [][]float64{{0, 0.4, 1}, {0, 1}, {0, 0.1, 0.7, 1}}
	stream := mc.NewStream(1, 0)
	for dimensions := 1; dimensions <= 3; dimensions++ {
		for _, options := range []collocation.Options{{}, {Monotone: true}} {
			c := testkit.Must(collocation.NewConditional(law, options, grids[:dimensions]...))
			var given [][]float64
			for range dimensions {
				given = append(given, testkit.Draws(5003, stream.Uniform))
			}
			z, mapped, drawn := testkit.Draws(5003, stream.Normal), make([]float64, 5003), make([]float64, 5003)
			c.Map(mapped, z, given...)
			c.Fill(drawn, stream, given...)
			for i := range z {
				var point []float64
				for _, variable := range given {
					point = append(point, variable[i])
				}
				want := mean(point) + (1+point[dimensions/2])*z[i]
				testkit.Near(t, fmt.Sprint(options, point), math.Abs(mapped[i]-want)+math.Abs(c.At(z[i], point...)-want), 0, 1e-9)
				drawn[i] = law(point).CDF(drawn[i])
			}
			testkit.Follows(t, "draws", drawn, distuv.UnitUniform.CDF)
		}
	}
}
