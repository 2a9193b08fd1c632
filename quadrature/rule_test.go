package quadrature_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/quadrature"
)

func power(k int) func(float64) float64 {
	return func(x float64) float64 { return math.Pow(x, float64(k)) }
}

// Grzelak, Witteveen, Suárez-Taboada and Oosterlee (2019): the positive nodes.
func TestPaperTableA1(t *testing.T) {
	for i, want := range [][]float64{
		{1}, {1.7321}, {0.7420, 2.3344}, {1.3556, 2.8570}, {0.6167, 1.8892, 3.3243}, {1.1544, 2.3668, 3.7504},
		{0.5391, 1.6365, 2.8025, 4.1445}, {1.0233, 2.0768, 3.2054, 4.5127},
		{0.4849, 1.4660, 2.4843, 3.5818, 4.8595}, {0.9289, 1.8760, 2.8651, 3.9362, 5.1880},
	} {
		n := i + 2
		for _, r := range []quadrature.Rule{
			testkit.Must(quadrature.Normal(n, 0, 1)),
			testkit.Must(quadrature.FromMoments(n, normalMoments(2*n))),
		} {
			for j, x := range want {
				testkit.Near(t, fmt.Sprint(n, " nodes"), r.Nodes[n-len(want)+j], x, 5e-5)
			}
		}
	}
}

func normalMoments(count int) []float64 {
	m := []float64{1, 0}
	for k := 2; k < count; k++ {
		m = append(m, float64(k-1)*m[k-2])
	}
	return m
}

// chiSquaredMoment sums the Poisson mixture of central laws.
func chiSquaredMoment(df, lambda, k float64) (sum float64) {
	for j := range 150 {
		shape := df/2 + float64(j)
		sum += distuv.Poisson{Lambda: lambda / 2}.Prob(float64(j)) * math.Exp2(k) * math.Gamma(k) / mathext.Beta(shape, k)
	}
	return sum
}

func TestRulesIntegrateTheirMoments(t *testing.T) {
	const n = 9
	for name, c := range map[string]struct {
		rule   quadrature.Rule
		shift  float64
		moment func(k float64) float64
	}{
		"Laguerre": {testkit.Must(quadrature.Laguerre(n, -0.7)), 0, func(k float64) float64 { return math.Gamma(k + 0.3) }},
		"Jacobi": {testkit.Must(quadrature.Jacobi(n, 2.5, -0.4)), 1,
			func(k float64) float64 { return math.Exp2(3.1+k) * mathext.Beta(3.5, 0.6+k) }},
		"gamma":     {testkit.Must(quadrature.Gamma(n, 5, 2)), 0, func(k float64) float64 { return math.Exp2(k) * math.Gamma(5+k) / 24 }},
		"lognormal": {testkit.Must(quadrature.LogNormal(n, 0.3, 1.2)), 0, func(k float64) float64 { return math.Exp(0.3*k + 0.72*k*k) }},
		"chi-squared": {testkit.Must(quadrature.NoncentralChiSquared(n, 1.2, 7)), 0,
			func(k float64) float64 { return chiSquaredMoment(1.2, 7, k) }},
	} {
		for k := 1; k < 2*n; k++ {
			got := c.rule.Integrate(func(x float64) float64 { return power(k)(x + c.shift) })
			testkit.Relative(t, fmt.Sprint(name, ", moment ", k), got, c.moment(float64(k)), 1e-12)
		}
	}
}

func TestHighOrders(t *testing.T) {
	for _, n := range []int{250, 3000} {
		laguerre := testkit.Must(quadrature.Laguerre(n, 0))
		testkit.Near(t, "Laguerre, 1", laguerre.Integrate(power(0)), 1, 2e-12)
		testkit.Near(t, "Laguerre, x", laguerre.Integrate(power(1)), 1, 2e-12)
		testkit.Near(t, "Hermite", testkit.Must(quadrature.Hermite(n)).Integrate(math.Cos), math.SqrtPi*math.Exp(-0.25), 1e-13)
		// All of this integral comes from weights under 1e-30.
		testkit.Relative(t, "HermiteE",
			testkit.Must(quadrature.HermiteE(n)).Integrate(func(x float64) float64 { return math.Exp(17 * x) }),
			math.Sqrt(2*math.Pi)*math.Exp(144.5), 1e-12)
	}
	testkit.Near(t, "Legendre", testkit.Must(quadrature.Legendre(1080)).Integrate(math.Exp), 2.3504023872876028, 1e-14)
	central, gamma := testkit.Must(quadrature.NoncentralChiSquared(100, 3, 0)), testkit.Must(quadrature.Gamma(100, 1.5, 2))
	testkit.Relative(t, "chi-squared", central.Nodes[99], gamma.Nodes[99], 1e-13)
	narrow := testkit.Must(quadrature.NoncentralChiSquared(30, 1, 1e9))
	testkit.Relative(t, "variance at λ = 1e9", narrow.Integrate(func(x float64) float64 { return power(2)(x - 1e9 - 1) }), 4e9+2, 1e-10)
}

func TestJacobiGivesChebyshev(t *testing.T) {
	r := testkit.Must(quadrature.Jacobi(10, -0.5, -0.5))
	for i, x := range r.Nodes {
		testkit.Near(t, "node", x, -math.Cos(math.Pi*(float64(i)+0.5)/10), 1e-15)
		testkit.Near(t, "weight", r.Weights[i], math.Pi/10, 1e-14)
	}
}

func TestSampleKeepsItsMoments(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		x, w := make([]float64, 12+random.IntN(200)), []float64(nil)
		for i := range x {
			x[i], w = 1000+random.ExpFloat64(), append(w, random.Float64())
		}
		n := 1 + random.IntN(12)
		r := testkit.Must(quadrature.FromSample(n, x, w))
		got := r.Integrate(func(x float64) float64 { return power(2*n - 1)(x - 1000) })
		testkit.Relative(t, fmt.Sprint("order ", n), got/r.Integrate(power(0)), stat.MomentAbout(float64(2*n-1), x, 1000, w), 1e-10)
	}
}

func TestErrorsGiveTheHighestOrder(t *testing.T) {
	highest := func(_ quadrature.Rule, err error) int {
		order := new(quadrature.OrderError)
		testkit.Invalid(t, err, "highest usable order")
		if !errors.As(err, &order) {
			return -1
		}
		return order.Highest
	}
	var twoPoints, uniform []float64
	for k := range 80 {
		twoPoints, uniform = append(twoPoints, 0.3*power(k)(0.1)+0.7*power(k)(1.7)), append(uniform, 1/float64(k+1))
	}
	got := []int{
		highest(quadrature.FromMoments(1, []float64{-1, 0})),
		highest(quadrature.FromMoments(2, []float64{1, 2, 3, 4})),
		highest(quadrature.FromMoments(5, twoPoints)),
		highest(quadrature.FromMoments(5, normalMoments(7))),
		highest(quadrature.FromSample(5, []float64{1, 2, 2, 5, 9, 1}, nil)),
	}
	if !slices.Equal(got, []int{0, 1, 2, 3, 4}) {
		t.Errorf("got %v", got)
	}
	n := highest(quadrature.FromMoments(40, uniform))
	testkit.Near(t, "the order that it offers", 2*testkit.Must(quadrature.FromMoments(n, uniform)).Nodes[1]-1,
		testkit.Must(quadrature.Legendre(n)).Nodes[1], 1e-4)
	testkit.Must(quadrature.LogNormal(highest(quadrature.LogNormal(1000, 0, 2)), 0, 2))
	_, err := quadrature.Legendre(1 << 30)
	testkit.Invalid(t, err, "number of nodes")
}

func TestRulesSurviveEdgeValues(t *testing.T) {
	for _, build := range []func(int, float64, float64) (quadrature.Rule, error){
		quadrature.Jacobi,
		quadrature.Normal,
		quadrature.LogNormal,
		quadrature.Gamma,
		quadrature.NoncentralChiSquared,
	} {
		testkit.Sweep(2, 200, func(x []float64) {
			if r, err := build(7, x[0], x[1]); err == nil && (!slices.IsSorted(r.Nodes) || !(r.Integrate(math.Cos) <= r.Integrate(power(0)))) {
				t.Errorf("%v: got %v", x, r)
			}
		})
	}
}

func TestBetaRulesHaveTheirMoments(t *testing.T) {
	for _, shapes := range [][2]float64{{200, 200}, {10000, 90000}, {0.5, 0.5}, {0.01, 3}} {
		a, b := shapes[0], shapes[1]
		rule, moment := testkit.Must(quadrature.Beta(24, a, b)), 1.0
		for k := range 48 {
			testkit.Relative(t, "moment", rule.Integrate(func(x float64) float64 { return math.Pow(x, float64(k)) }), moment, 1e-10)
			moment *= (a + float64(k)) / (a + b + float64(k))
		}
	}
}
