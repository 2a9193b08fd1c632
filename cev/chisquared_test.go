package cev_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
)

func TestReferenceChiSquared(t *testing.T) {
	for _, row := range testkit.Reference(t, "ncx2.csv") {
		law, x, tolerance := cev.NoncentralChiSquared{K: row.Float("df"), Lambda: row.Float("lambda")}, row.Float("x"), row.Float("rel_tol")
		what := fmt.Sprint(law, " at ", x)
		testkit.Relative(t, "CDF of "+what, law.CDF(x), row.Float("cdf"), tolerance)
		testkit.Relative(t, "survival of "+what, law.Survival(x), row.Float("survival"), tolerance)
		testkit.Relative(t, "density of "+what, law.Prob(x), row.Float("density"), tolerance)
		quantile := law.Quantile(row.Float("cdf"))
		if row.Float("cdf") > 0.5 {
			quantile = law.InverseSurvival(row.Float("survival"))
		}
		testkit.Relative(t, "quantile of "+what, quantile, x, tolerance)
	}
}

func TestOneDegreeIsASquaredNormal(t *testing.T) {
	for _, lambda := range []float64{0, 4, 150, 210, 1e5, 1e7, 1e9} {
		law, centre := cev.NoncentralChiSquared{K: 1, Lambda: lambda}, math.Sqrt(lambda)
		for z := max(-35, 0.5-centre); z < 35; z += 0.37 {
			x := math.Pow(centre+z, 2)
			near, far := (x-lambda)/(math.Sqrt(x)+centre), special.NormalCDF(-math.Sqrt(x)-centre)
			testkit.Relative(t, fmt.Sprint("CDF ", lambda, z), law.CDF(x), special.NormalCDF(near)-far, 2e-12)
			testkit.Relative(t, fmt.Sprint("survival ", lambda, z), law.Survival(x), special.NormalCDF(-near)+far, 2e-12)
		}
		if lambda >= 1e5 {
			testkit.Near(t, "far lower tail", law.CDF(1e4), 0, 0)
		}
	}
}

func TestQuantileInvertsTheCDF(t *testing.T) {
	stalls := cev.NoncentralChiSquared{K: 1, Lambda: 4}
	testkit.Relative(t, "df 1", stalls.CDF(stalls.Quantile(0.001)), 0.001, 1e-13)
	testkit.Relative(t, "df 0.001", cev.NoncentralChiSquared{K: 0.001, Lambda: 100}.Quantile(3.659e-14), 5.87586391306015, 1e-13)
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		law := cev.NoncentralChiSquared{K: math.Exp(16*random.Float64() - 1), Lambda: math.Exp(30*random.Float64() - 10)}
		p := math.Exp(-40 * random.Float64() * random.Float64())
		testkit.Relative(t, fmt.Sprint(law, p), law.CDF(law.Quantile(p)), p, 1e-9)
		testkit.Relative(t, fmt.Sprint(law, p), law.Survival(law.InverseSurvival(p)), p, 1e-9)
	}
}

func TestChiSquaredDrawsAndMoments(t *testing.T) {
	for _, p := range [][2]float64{{0.08, 3}, {1, 20}, {0.5, 0}, {3, 0}, {1.2, 0.1}, {0.5, 1e9}, {0.5, 1e12}} {
		law := cev.NoncentralChiSquared{K: p[0], Lambda: p[1], Src: mc.NewStream(1, 0)}
		testkit.Follows(t, fmt.Sprint(p), testkit.Draws(200_000, law.Rand), law.CDF)
		rule := testkit.Must(quadrature.NoncentralChiSquared(3, p[0], p[1]))
		central := func(k float64) float64 { return stat.Moment(k, rule.Nodes, rule.Weights) / math.Pow(law.StdDev(), k) }
		testkit.Near(t, "moments", math.Abs(central(2)-1)+math.Abs(central(3)-law.Skewness())+math.Abs(central(4)-3-law.ExKurtosis()), 0, 1e-8)
	}
}

func TestChiSquaredSurvivesEdgeValues(t *testing.T) {
	testkit.Sweep(3, 20_000, func(x []float64) {
		law := cev.NoncentralChiSquared{K: x[0], Lambda: x[1]}
		total, bad := law.CDF(x[2])+law.Survival(x[2]), law.Validate() != nil || math.IsNaN(x[2])
		if bad != math.IsNaN(total) || math.Abs(total-1) > 1e-12 || !bad && !(law.Prob(x[2]) >= 0 && law.Quantile(0.3) >= 0 && law.Rand() >= 0) {
			t.Errorf("%v: tails sum to %v", x, total)
		}
	})
}
