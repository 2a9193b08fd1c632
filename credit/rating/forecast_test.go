package rating_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/credit/rating"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/mc"
)

func onlyDefault(hazard, alpha float64) rating.Model {
	group := rating.Group{Transitions: []rating.Transition{{From: 0, To: 1}}, Frailty: rating.Frailty{Alpha: alpha}}
	return rating.Model{Baseline: [][]float64{{0, hazard}, {0, 0}}, Groups: []rating.Group{group}}
}

func TestFirstYearOfAFrailtyIsALaplaceTransform(t *testing.T) {
	for _, alpha := range []float64{0.01, 0.3, 2, 50, 1e9} {
		for _, hazard := range []float64{1e-4, 0.08, 3} {
			got := testkit.Must(onlyDefault(hazard, alpha).Survival(rating.Firm{}, 10)).Survival(1)
			testkit.Relative(t, fmt.Sprint(alpha, hazard), 1-got, -math.Expm1(-alpha*math.Log1p(hazard/alpha)), 1e-3)
		}
	}
}

// withMomentum has the thesis's signs: a downgrade makes the next likelier, and an upgrade less so.
func withMomentum(alpha float64) rating.Model {
	m := truth(alpha)
	m.Momentum, m.Groups[0].Beta, m.Groups[1].Beta = 1, []float64{-0.5, 0.3, -0.87, 1.15}, []float64{0.4, 0, -0.5, -0.52}
	return m
}

func TestSweepOfSurvivalAgainstSimulation(t *testing.T) {
	for i := range testkit.Size(6, 60) {
		d := smile.NewDraw(900, i)
		m, firm := truth(d.Scale(0.5, 50)), rating.Firm{Rating: d.IntN(3), Covariates: rating.Constant(d.Between(-1, 1), 1)}
		if i%2 == 1 {
			m, firm.LastMove = withMomentum(float64(i%3)*d.Scale(1, 20)), &rating.Move{Upgrade: i%4 == 1, YearsAgo: d.Float64()}
			m.Momentum = d.Scale(0.3, 3)
		} else if i%4 == 0 {
			m.Groups[1].Frailty.Alpha = d.Scale(2, 50)
		}
		horizon := float64(1+d.IntN(120)) / 12
		alone := rating.Portfolio{Model: m, Firms: []rating.Firm{firm}}
		want, _, err := alone.Loss(t.Context(), horizon, nil, mc.Config{Paths: testkit.Size(1<<17, 1<<21)})
		if err != nil {
			t.Fatal(err)
		}
		got := 1 - testkit.Must(m.Survival(firm, horizon)).Survival(horizon)
		t.Log(got, want)
		testkit.Near(t, fmt.Sprint("case ", i), got, want.Value, 4*want.StdErr)
		if firm.LastMove == nil {
			testkit.Relative(t, "matrix", testkit.Must(m.Matrix(firm.Covariates, 0, horizon)).At(firm.Rating, 3), got, 1e-3)
		}
	}
}

// The thesis fits each group of transitions on its own covariates, with those of momentum among them.
func TestPaperMomentumAndSubsetsAreRecovered(t *testing.T) {
	m := withMomentum(0)
	sample, spec := histories(m, 3000, 1), rating.Spec{Ratings: 4, Groups: truth(0).Groups, Momentum: 1}
	spec.Groups[1].Uses = []int{0, 2, 3}
	fit := testkit.Must(rating.Fit(t.Context(), sample, spec))
	for g, group := range m.Groups {
		for i, want := range group.Beta {
			testkit.Near(t, fmt.Sprint("Beta ", g, i), fit.Model.Groups[g].Beta[i], want, 4*fit.StdErr.Groups[g].Beta[i])
		}
	}
	// Twice the gain over the truth is chi-squared, with 15 degrees of freedom.
	testkit.Near(t, "gain", 2*(fit.LogLikelihood-testkit.Must(m.LogLikelihood(sample))), 22, 22)
}

func TestLogLikelihoodOfOneYear(t *testing.T) {
	sample := []rating.History{{Changes: []rating.Change{{}, {Time: 0.4, Rating: 1}}}}
	for range 30 {
		sample = append(sample, rating.History{Changes: []rating.Change{{}}, End: 0.9})
	}
	const hazard, exposure = 0.1, 0.4 + 30*0.9
	testkit.Near(t, "no frailty", testkit.Must(onlyDefault(hazard, 0).LogLikelihood(sample)), math.Log(hazard)-hazard*exposure, 1e-12)
	for _, alpha := range []float64{0.05, 2, 300, 1e8} {
		want := math.Log(hazard) - (alpha+1)*math.Log1p(hazard*exposure/alpha)
		testkit.Near(t, fmt.Sprint(alpha), testkit.Must(onlyDefault(hazard, alpha).LogLikelihood(sample)), want, 1e-6)
	}
}

func TestLikelihoodOfNoDefaultIsTheSurvival(t *testing.T) {
	m, quiet := onlyDefault(0.08, 2), []rating.History{{Changes: []rating.Change{{}}, End: 10}}
	survival := testkit.Must(m.Survival(rating.Firm{}, 10)).Survival(10)
	testkit.Relative(t, "survival", survival, math.Exp(testkit.Must(m.LogLikelihood(quiet))), 5e-4)
	testkit.Near(t, "default", 1-survival, 0.37, 0.005)
}
