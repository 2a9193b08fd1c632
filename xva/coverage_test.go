package xva_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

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
}

func coverageCases() (cases []coverageCase) {
	add := func(name string, job xva.Job, change func(*xva.Job)) {
		job.Dates, job.PFE = mc.Grid(2, 4), []float64{0.95}
		c := coverageCase{name, job, job}
		c.job.Trades, c.job.Assets = append([]xva.Trade{}, job.Trades...), append([]xva.Asset{}, job.Assets...)
		change(&c.job)
		cases = append(cases, c)
	}
	book := []xva.Trade{
		longCall(100, 2),
		trade.Put{Strike: 90, Expiry: 1.4, Quantity: -1},
		trade.Forward{Strike: 105, Expiry: 2, Quantity: -0.4},
	}
	put := trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 8).Dates}
	wrongWay := blackJob(xva.Collateral{}, trade.Forward{Strike: 105, Expiry: 2, Quantity: 1})
	wrongWay.WrongWay = &xva.WrongWay{Strength: 0.7}
	asIs := func(*xva.Job) {}
	add("a margined book", blackJob(margined, book...), asIs)
	add("own flows", blackJob(margined, book...), hideOptions)
	add("a regressed book", blackJob(xva.Collateral{}, book...), hideProcesses)
	add("a regressed, margined book", blackJob(margined, book...), hideProcesses)
	add("a Bermudan", blackJob(xva.Collateral{}, put), asIs)
	add("a regressed Bermudan", blackJob(xva.Collateral{}, put), hideProcesses)
	add("wrong-way risk", wrongWay, asIs)
	return cases
}

func TestIntervalsCoverTheFits(t *testing.T) {
	const date = 2
	testkit.Long(t)
	for _, c := range coverageCases() {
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

// On Sobol points, most of a sensitivity's noise is the policy's.
func TestIntervalsCoverAPolicyInASensitivity(t *testing.T) {
	testkit.Long(t)
	job := blackJob(xva.Collateral{}, trade.Bermudan{Strike: 100, Put: true, Quantity: 1, Dates: mc.Grid(2, 4).Dates})
	job.Dates = mc.Grid(2, 4)
	want := testkit.Must(xva.Sensitivities(t.Context(), job, mc.Config{Paths: 1 << 21, Sampling: mc.Sobol}, xva.SpotBump("")))[0].CVA.Value
	job.Regression.Always = true
	testkit.Covers(t, "delta", want, func(seed uint64) testkit.Interval {
		return testkit.Must(xva.Sensitivities(t.Context(), job,
			mc.Config{Paths: 1 << 15, Seed: seed, Sampling: mc.Sobol}, xva.SpotBump("")))[0].CVA
	})
}

// With no residual to add noise, and Sobol points to remove it, the fits' own is what is left.
func TestErrorIncludesTheFits(t *testing.T) {
	job := blackJob(xva.Collateral{}, trade.Forward{Strike: 105, Expiry: 2, Quantity: 1})
	job.Dates, job.WrongWay = mc.Grid(2, 1), &xva.WrongWay{Strength: 1}
	const seeds = 24
	var values []float64
	var variance float64
	for seed := range uint64(seeds) {
		cva := testkit.Must(xva.Compute(t.Context(), job, mc.Config{Paths: 1 << 17, Seed: seed, Sampling: mc.Sobol})).CVA
		values, variance = append(values, cva.Value), variance+cva.StdErr*cva.StdErr/seeds
	}
	// The logarithm of this ratio has a deviation of about 0.17.
	testkit.Near(t, "log of the spread over the error", math.Log(stat.StdDev(values, nil)/math.Sqrt(variance)), 0, 0.6)
}

// fixed is a process that was discretized once, so that many runs share its set-up.
type fixed mc.Stepper

func (f fixed) Discretize(mc.TimeGrid) (mc.Stepper, error) { return mc.Stepper(f), nil }
