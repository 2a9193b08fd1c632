package rating_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/credit/rating"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

const years = 24

// truth has three ratings and default. The covariates are a cycle and a dummy.
func truth(alpha float64) rating.Model {
	return rating.Model{
		Baseline: [][]float64{{0, 0.1, 0.01, 0.001}, {0.08, 0, 0.12, 0.004}, {0, 0.2, 0, 0.05}, {0, 0, 0, 0}},
		Groups: []rating.Group{
			{
				Transitions: []rating.Transition{{From: 0, To: 1}, {From: 1, To: 2}, {From: 2, To: 3}, {From: 1, To: 3}},
				Beta:        []float64{-0.5, 0.3},
				Frailty:     rating.Frailty{Alpha: alpha},
			},
			{Transitions: []rating.Transition{{From: 1, To: 0}, {From: 2, To: 1}}, Beta: []float64{0.4, 0}},
		},
	}
}

// histories are synthetic. A third of the firms are lost from sight early.
func histories(m rating.Model, n int, seed uint64) []rating.History {
	var kinds [2]rating.Covariates
	for quarter := range 4 * years {
		for dummy := range kinds {
			at := float64(quarter) / 4
			kinds[dummy].Times = append(kinds[dummy].Times, at)
			kinds[dummy].Values = append(kinds[dummy].Values, []float64{math.Sin(2 * at), float64(dummy)})
		}
	}
	firms := make([]rating.Firm, n)
	for i := range firms {
		firms[i] = rating.Firm{Rating: i / 2 % 3, Covariates: kinds[i%2]}
	}
	stream := mc.NewStream(seed, 0)
	all := testkit.Must(m.Simulate(firms, years, stream))
	for i := range n / 3 {
		h := &all[i]
		h.End = years * stream.Uniform()
		h.Changes = slices.DeleteFunc(h.Changes, func(c rating.Change) bool { return c.Time > h.End })
	}
	return all
}

// scores returns each fitted number's error in standard errors.
func scores(e *rating.Fitted, m rating.Model) (z []float64) {
	for g, group := range m.Groups {
		for i, beta := range group.Beta {
			z = append(z, (e.Model.Groups[g].Beta[i]-beta)/e.StdErr.Groups[g].Beta[i])
		}
	}
	for _, t := range []rating.Transition{{From: 0, To: 1}, {From: 0, To: 2}, {From: 1, To: 2}, {From: 2, To: 1}, {From: 2, To: 3}} {
		got := e.Model.Baseline[t.From][t.To]
		z = append(z, math.Log(got/m.Baseline[t.From][t.To])*got/e.StdErr.Baseline[t.From][t.To])
	}
	return z
}

func checkScores(t *testing.T, z []float64, runs int) {
	t.Helper()
	testkit.Near(t, "largest score", max(slices.Max(z), -slices.Min(z)), 0, 4)
	// A run has some three independent scores.
	testkit.Near(t, "RMS score", math.Sqrt(stat.MomentAbout(2, z, 0, nil)), 1, 4/math.Sqrt(2*3*float64(runs)))
}

func TestPaperFitRecoversTheCoefficients(t *testing.T) {
	m, z := truth(0), []float64(nil)
	runs := testkit.Size(10, 30)
	for seed := range uint64(runs) {
		z = append(z, scores(testkit.Must(rating.Fit(t.Context(), histories(m, 600, seed), rating.Spec{Ratings: 4, Groups: m.Groups})), m)...)
	}
	checkScores(t, z, runs)
}

func TestPaperFitRecoversTheFrailty(t *testing.T) {
	testkit.Slow(t)
	const alpha = 30
	m, runs := truth(alpha), testkit.Size(2, 24)
	var z, logs, reported []float64
	for seed := range uint64(runs) {
		e := testkit.Must(rating.Fit(t.Context(), histories(m, 1000, seed), rating.Spec{Ratings: 4, Groups: truth(100).Groups}))
		got := e.Model.Groups[0].Frailty.Alpha
		z, logs, reported = append(z, scores(e, m)...), append(logs, math.Log(got/alpha)), append(reported, e.StdErr.Groups[0].Frailty.Alpha/got)
		testkit.Near(t, "log α", logs[seed], 0, 4*reported[seed])
	}
	t.Logf("log α errs by %.2f on average, with spread %.2f; its reported error is %.2f",
		stat.Mean(logs, nil), stat.StdDev(logs, nil), stat.Mean(reported, nil))
	testkit.Near(t, "mean log α", stat.Mean(logs, nil), 0, 4*stat.Mean(reported, nil)/math.Sqrt(float64(runs)))
	checkScores(t, z, runs)
}

// Table 5.7 of Sbai's thesis (2009) is itself from 1,000 paths.
func TestPaperTable57(t *testing.T) {
	paths := testkit.Must(mc.Simulate(t.Context(), rating.Frailty{Alpha: 100}, mc.Grid(30, 3), mc.Config{}))
	for k, want := range [][2]float64{{0.332, 1.615}, {0.464, 1.873}, {0.581, 2.121}} {
		x := slices.Sorted(slices.Values(paths.Level(k)))
		exact, noise := math.Sqrt(math.Pow(1.01, 10*float64(k+1))-1), math.Sqrt(2+stat.ExKurtosis(x, nil))/2
		testkit.Relative(t, "deviation", stat.StdDev(x, nil), exact, 4*noise/math.Sqrt(float64(len(x))))
		testkit.Relative(t, "the table's deviation", exact, want[0], 2*noise/math.Sqrt(1000))
		testkit.Near(t, "the table's 95% quantile", stat.CDF(want[1], stat.Empirical, x, nil), 0.95, 2*math.Sqrt(0.05*0.95/1000))
	}
}

func TestMatricesAndSurvival(t *testing.T) {
	// Two steps to default, at rates that double after a year and a half.
	m := rating.Model{
		Baseline: [][]float64{{0, 0.3, 0}, {0, 0, 0.1}, {0, 0, 0}},
		Groups:   []rating.Group{{Transitions: []rating.Transition{{From: 0, To: 1}, {From: 1, To: 2}}, Beta: []float64{math.Ln2}}},
	}
	z := rating.Covariates{Times: []float64{0, 1.5}, Values: [][]float64{{0}, {1}}}
	want := (0.3*math.Exp(-0.1*6.5) - 0.1*math.Exp(-0.3*6.5)) / 0.2
	testkit.Near(t, "survival", testkit.Must(m.Survival(rating.Firm{Covariates: z}, 5)).Survival(4), want, 1e-13)
	var product mat.Dense
	product.Mul(testkit.Must(m.Matrix(z, 0, 0.7)), testkit.Must(m.Matrix(z, 0.7, 4)))
	testkit.Near(t, "default", product.At(0, 2), 1-want, 1e-13)
}

func TestPortfolioAgainstAGammaMixture(t *testing.T) {
	// Within the first year, survival has the Laplace transform of one gamma variable.
	const n, hazard, alpha = 50, 0.2, 3.0
	m := rating.Model{
		Baseline: [][]float64{{0, hazard}, {0, 0}},
		Groups:   []rating.Group{{Transitions: []rating.Transition{{From: 0, To: 1}}, Frailty: rating.Frailty{Alpha: alpha}}},
	}
	one, two := math.Pow(1+hazard/alpha, -alpha), math.Pow(1+2*hazard/alpha, -alpha)
	got := testkit.Must(m.DefaultCorrelation(t.Context(), rating.Firm{}, rating.Firm{}, 1, mc.Config{}))
	testkit.Near(t, "correlation", got.Value, (two-one*one)/(one*(1-one)), 4*got.StdErr)

	p := rating.Portfolio{Model: m, Firms: make([]rating.Firm, n)}
	cdf := func(loss float64) (sum float64) {
		for u := 0.0005; u < 1; u += 0.001 {
			sum += 0.001 * distuv.Binomial{N: n, P: -math.Expm1(-hazard * distuv.Gamma{Alpha: alpha, Beta: alpha}.Quantile(u))}.CDF(loss)
		}
		return sum
	}
	known := map[float64]float64{}
	simulated := testkit.Must(mc.Simulate(t.Context(), p, mc.Grid(2, 2), mc.Config{Paths: 1 << 15})).Level(0)
	testkit.Follows(t, "loss", simulated, func(loss float64) float64 {
		if known[loss] == 0 {
			known[loss] = cdf(loss)
		}
		return known[loss]
	})
	mean, quantiles, err := p.Loss(t.Context(), 1, []float64{0.9}, mc.Config{})
	testkit.Near(t, fmt.Sprint("mean ", err), mean.Value, n*(1-one), 4*mean.StdErr)
	if q := quantiles[0].Value; math.Abs(q-math.Round(q)) > 1e-9 || cdf(q+0.5) < 0.9 || cdf(q-0.5) > 0.9 {
		t.Errorf("the 90%% quantile is %v", q)
	}
}

func TestBadHistoriesAreNamed(t *testing.T) {
	m := truth(0)
	for cause, spoil := range map[string]func(h []rating.History){
		"histories[3]: Changes[1]": func(h []rating.History) { h[3].Changes = []rating.Change{{Time: 1}, {Time: 1, Rating: 1}} },
		"histories[3]: End":        func(h []rating.History) { h[3].Changes, h[3].End = []rating.Change{{Time: 1}}, 0.5 },
		"Covariates.Values[0]":     func(h []rating.History) { h[3].Covariates = rating.Constant(1, math.NaN()) },
		"not determined": func(h []rating.History) {
			for i := range h {
				h[i].Covariates = rating.Constant(1, float64(i%2))
			}
		},
	} {
		h := histories(m, 200, 1)
		spoil(h)
		_, err := rating.Fit(t.Context(), h, rating.Spec{Ratings: 4, Groups: m.Groups})
		testkit.Invalid(t, err, cause)
	}
}
