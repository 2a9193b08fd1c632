package lsmc_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

func normals(seed uint64, variables, n int) [][]float64 {
	x := make([][]float64, variables)
	for j := range x {
		x[j] = make([]float64, n)
		mc.NewStream(seed, uint64(j)).Normals(x[j])
	}
	return x
}

func tabulate(n int, f func(i int) float64) []float64 {
	y := make([]float64, n)
	for i := range y {
		y[i] = f(i)
	}
	return y
}

func predict(r *lsmc.Regression, x ...[]float64) []float64 {
	dst := make([]float64, len(x[0]))
	r.Predict(dst, x)
	return dst
}

var families = []lsmc.Family{lsmc.Hermite, lsmc.Monomial, lsmc.Legendre, lsmc.Laguerre}

func TestBasesReproduceTheirOwnFunctions(t *testing.T) {
	check := func(basis lsmc.Basis, variables int, f func(x [][]float64, i int) float64) {
		x, fresh := normals(1, variables, 3000), normals(2, variables, 700)
		r := testkit.Must(lsmc.Fit(x, tabulate(3000, func(i int) float64 { return f(x, i) }), basis))
		want := tabulate(700, func(i int) float64 { return f(fresh, i) })
		testkit.Near(t, fmt.Sprintf("%#v in %d variables", basis, variables), floats.Distance(predict(r, fresh...), want, math.Inf(1)), 0, 1e-7)
	}
	for _, family := range families {
		check(lsmc.Polynomial{Degree: 3, Family: family}, 3, func(x [][]float64, i int) float64 {
			return 1 + x[0][i]*x[1][i]*x[2][i] - math.Pow(x[1][i], 3) + x[0][i]*x[2][i]*x[2][i]
		})
	}
	for variables := 1; variables <= 4; variables++ {
		check(nil, variables, func(x [][]float64, i int) (y float64) {
			for j := range x {
				y += x[j][i] * (1 + float64(j)*x[j/2][i])
			}
			return y
		})
	}
}

func TestWeightedLaguerreSpansItsFormula(t *testing.T) {
	x := tabulate(500, func(i int) float64 { return 20 + float64(i)/10 })
	unit := floats.Norm(x, 2) / math.Sqrt(500)
	y := tabulate(500, func(i int) float64 { u := x[i] / unit; return 3 + math.Exp(-u/2)*(1-2*u+u*u/2) })
	r := testkit.Must(lsmc.Fit([][]float64{x}, y, lsmc.Polynomial{Degree: 3, Family: lsmc.WeightedLaguerre}))
	testkit.Near(t, "largest error", floats.Distance(predict(r, x), y, math.Inf(1)), 0, 1e-8)
}

func TestSplineFollowsACallNearExpiry(t *testing.T) {
	const n = 1 << 16
	z := normals(1, 2, n)
	spot := tabulate(n, func(i int) float64 { return 100 * math.Exp(0.3*z[0][i]) })
	payoff := tabulate(n, func(i int) float64 { return max(spot[i]*math.Exp(0.05*z[1][i]-0.00125)-110, 0) })
	want := tabulate(n, func(i int) float64 { return testkit.Must(market.Option{Strike: 110, Expiry: 1}.Black(spot[i], 0.05)) })
	miss := func(basis lsmc.Basis) float64 {
		return floats.Distance(predict(testkit.Must(lsmc.Fit([][]float64{spot}, payoff, basis)), spot), want, 2) / math.Sqrt(n)
	}
	// Noise alone accounts for the residual times √(terms/paths).
	noise := floats.Distance(payoff, want, 2) / math.Sqrt(n) * math.Sqrt(30.0/n)
	if local, global := miss(nil), miss(lsmc.Polynomial{Degree: 5}); local > 3*noise || local > global/4 {
		t.Errorf("spline misses by %v, polynomial by %v; noise is %v", local, global, noise)
	}
}

func TestSingularSamplesGiveStableFits(t *testing.T) {
	z := normals(1, 1, 2000)[0]
	spot := tabulate(2000, func(i int) float64 { return 1e4 + 100*z[i] })
	bases := []lsmc.Basis{nil}
	for _, family := range families {
		bases = append(bases, lsmc.Polynomial{Degree: 8, Family: family})
	}
	for _, basis := range bases {
		for name, c := range map[string]struct {
			x       [][]float64
			y, want []float64
		}{
			"all paths equal":  {[][]float64{{0.1, 0.1, 0.1}}, []float64{1, 2, 6}, []float64{3, 3, 3}},
			"one path":         {[][]float64{{5}}, []float64{2}, []float64{2}},
			"three paths":      {[][]float64{{30, 35, 38}}, []float64{10, 5, 2}, []float64{10, 5, 2}},
			"spot near 1e4":    {[][]float64{spot}, z, z},
			"a variable twice": {[][]float64{spot, spot}, z, z},
		} {
			got := predict(testkit.Must(lsmc.Fit(c.x, c.y, basis)), c.x...)
			testkit.Near(t, fmt.Sprintf("%#v, %s", basis, name), floats.Distance(got, c.want, math.Inf(1)), 0, 1e-5)
		}
	}
}

func TestBadSamplesAreNamed(t *testing.T) {
	_, err := lsmc.Fit([][]float64{{1, math.NaN()}}, []float64{1, 2}, nil)
	testkit.Invalid(t, err, "x[0][1]")
	_, err = lsmc.Fit([][]float64{{1}}, []float64{1, 2}, nil)
	testkit.Invalid(t, err, "x[0]")
	x := normals(1, 16, 10)
	_, err = lsmc.Fit(x, x[0], lsmc.Polynomial{Degree: 20})
	testkit.Invalid(t, err, "number of terms")
}
