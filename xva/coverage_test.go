package xva_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// coverageCase is a job with one PFE, and one whose long run gives its truth.
type coverageCase struct {
	name       string
	job, truth xva.Job
	isQuick    bool
}

func coverageCases() (cases []coverageCase) {
	add := func(name string, job xva.Job, isQuick bool, change func(*xva.Job)) {
		job.Dates, job.PFE = mc.Grid(2, 4), []float64{0.95}
		c := coverageCase{name, job, job, isQuick}
		c.job.Trades, c.job.Assets = append([]xva.Trade{}, job.Trades...), append([]xva.Asset{}, job.Assets...)
		change(&c.job)
		cases = append(cases, c)
	}
	book := []xva.Trade{longCall(100, 2), trade.Put{Strike: 90, Expiry: 1.4, Quantity: -1}, trade.Forward{Strike: 105, Expiry: 2, Quantity: -0.4}}
	put := trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 8).Dates}
	wrongWay := blackJob(xva.Collateral{}, trade.Forward{Strike: 105, Expiry: 2, Quantity: 1})
	wrongWay.WrongWay = &xva.WrongWay{Strength: 0.7}
	asIs := func(*xva.Job) {}
	add("a margined book", blackJob(margined, book...), false, asIs)
	add("own flows", blackJob(margined, book...), false, hideOptions)
	add("a regressed book", blackJob(xva.Collateral{}, book...), false, hideProcesses)
	add("a regressed, margined book", blackJob(margined, book...), false, hideProcesses)
	add("a Bermudan", blackJob(xva.Collateral{}, put), false, asIs)
	add("a regressed Bermudan", blackJob(xva.Collateral{}, put), false, hideProcesses)
	add("wrong-way risk", wrongWay, true, asIs)
	return cases
}

func TestIntervalsCoverTheFits(t *testing.T) {
	const date = 2
	for _, c := range coverageCases() {
		if !c.isQuick && testkit.Size(0, 1) == 0 {
			continue
		}
		truth := testkit.Must(xva.Compute(t.Context(), c.truth, mc.Config{Paths: 1 << 22, Seed: 1000, Sampling: mc.Sobol}))
		for _, sampling := range []mc.Sampling{mc.PseudoRandom, mc.Sobol} {
			var results []*xva.Result
			for seed := range uint64(200) {
				results = append(results, testkit.Must(xva.Compute(t.Context(), c.job, mc.Config{Paths: 1 << 13, Seed: seed, Sampling: sampling})))
			}
			what := fmt.Sprint(c.name, ", sampling ", sampling)
			testkit.Covers(t, what+", CVA", truth.CVA.Value, func(seed uint64) testkit.Interval { return results[seed].CVA })
			testkit.Covers(t, what+", PFE", truth.Profile[date].PFE[0].Value, func(seed uint64) testkit.Interval {
				return results[seed].Profile[date].PFE[0]
			})
		}
	}
}

func TestDeformedPFECovers(t *testing.T) {
	model := sde.Black{Vol: 0.2}
	job := blackJob(xva.Collateral{}, fiveYears)
	job.Dates, job.PFE = mc.Grid(5, 2), []float64{0.99}
	job.Assets[0].Process = fixed(testkit.Must(deform.Process{Base: model, Market: model}.Discretize(job.Dates)))
	want := 100*math.Exp(0.2*math.Sqrt(2.5)*special.NormalQuantile(0.99)-0.05) - 116*rate.Discount(5)
	for _, sampling := range []mc.Sampling{mc.PseudoRandom, mc.Sobol} {
		testkit.Covers(t, fmt.Sprint("sampling ", sampling), want, func(seed uint64) testkit.Interval {
			return testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 8192, Seed: seed, Sampling: sampling})).Profile[1].PFE[0]
		})
	}
}

// With few paths for each fit, most of a sensitivity's noise is the policy's.
func TestSensitivityErrorIncludesThePolicy(t *testing.T) {
	job := blackJob(xva.Collateral{}, trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 4).Dates})
	job.Dates = mc.Grid(2, 4)
	want := testkit.Must(xva.Sensitivities(t.Context(), job, mc.Config{Paths: 1 << 21, Sampling: mc.Sobol}, xva.SpotBump("")))[0].CVA.Value
	job.Regression.Always = true
	if testkit.Size(0, 1) == 0 {
		t.Skip("long")
	}
	testkit.Covers(t, "delta", want, func(seed uint64) testkit.Interval {
		return testkit.Must(xva.Sensitivities(t.Context(), job, mc.Config{Paths: 1 << 15, Seed: seed, Sampling: mc.Sobol}, xva.SpotBump("")))[0].CVA
	})
}
