package benchmarks

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// optionBook has calls and puts, long and short, whose expiries all differ. It has 60 monthly dates.
func optionBook(trades int) xva.Job {
	job := xva.Job{
		Assets:       []xva.Asset{{Forward: market.FlatForward{Spot: 100, Rate: 0.03}, Process: andersen}},
		Discount:     market.FlatRate(0.03),
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(5, 60),
		PFE:          []float64{0.95},
	}
	for i := range trades {
		expiry := 5 * float64(1+i*7919%trades) / float64(trades)
		call := trade.Call{Strike: 70 + float64(i*37%61), Expiry: expiry, Quantity: float64(i%5) - 1.5}
		if i%2 == 0 {
			job.Trades = append(job.Trades, call)
		} else {
			job.Trades = append(job.Trades, trade.Put(call))
		}
	}
	return job
}

// swapBook is that of testdata/swap_book.csv, with one PFE.
func swapBook(trades int) xva.Job {
	job := xva.Job{
		Discount:     market.FlatRate(0.03),
		Rates:        sde.HullWhite{Reversion: 0.03, Vol: 0.01},
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(30, 120),
		PFE:          []float64{0.95},
	}
	fixing := 0.03
	for i := range trades {
		swap := trade.Swap{Start: -2, Fixing: &fixing}
		swap.Notional, swap.FixedRate, swap.Maturity = testkit.SwapTerms(i, 7919)
		job.Trades = append(job.Trades, swap)
	}
	return job
}

func compute(b *testing.B, job xva.Job, paths int) {
	for b.Loop() {
		testkit.Must(xva.Compute(b.Context(), job, mc.Config{Paths: paths, Workers: 1}))
	}
	report(b, paths, "ns/path")
}

// againstPaths times a whole job on one core, in turns with its model's paths alone. Its MB are
// all that the process has taken from the system so far.
func againstPaths(b *testing.B, job xva.Job, process mc.Process, paths int) {
	config := mc.Config{Paths: paths, Workers: 1}
	var alone time.Duration
	debug.FreeOSMemory()
	for b.Loop() {
		testkit.Must(xva.Compute(b.Context(), job, config))
		b.StopTimer()
		start := time.Now()
		testkit.Must(mc.Run(b.Context(), process, job.Dates, mc.European{Forward: 1, Strikes: []float64{1}}, config))
		alone += time.Since(start)
		b.StartTimer()
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(b.Elapsed().Seconds()/alone.Seconds(), "×paths")
	b.ReportMetric(float64(memory.Sys)/1e6, "MB")
}

var margined = xva.Collateral{Theirs: &xva.Terms{}, Ours: &xva.Terms{}, MarginPeriod: 10.0 / 365}

// The target for 10,000 swaps is 5 times their paths, in 300 MB. The floor is 10 times.
func BenchmarkSwapBook(b *testing.B) {
	const paths = 100_000
	for _, trades := range []int{1000, 10_000, 100_000} {
		job := swapBook(trades)
		b.Run(fmt.Sprint("trades=", trades), func(b *testing.B) { againstPaths(b, job, job.Rates, paths) })
	}
	job := swapBook(10_000)
	job.Collateral = margined
	b.Run("margined", func(b *testing.B) { againstPaths(b, job, job.Rates, paths) })
}

// The target for 1,000 options is 3 times their paths, in 200 MB.
func BenchmarkOptionBook(b *testing.B) {
	const paths = 1 << 19
	for _, trades := range []int{100, 1000, 10_000} {
		job := optionBook(trades)
		b.Run(fmt.Sprint("trades=", trades), func(b *testing.B) { againstPaths(b, job, andersen, paths) })
	}
	withMargin, regressed := optionBook(1000), optionBook(100)
	withMargin.Collateral, regressed.Regression.Always = margined, true
	b.Run("margined", func(b *testing.B) { againstPaths(b, withMargin, andersen, paths) })
	b.Run("regressed", func(b *testing.B) { againstPaths(b, regressed, andersen, paths) })
}

// BenchmarkAnyTime times jobs on the library's dates, against the same on 60 given ones. The target
// is 3 times, or 10 with a minimum transfer.
func BenchmarkAnyTime(b *testing.B) {
	forward := optionBook(0)
	forward.Assets[0].Process = sde.Black{Vol: 0.2}
	forward.Trades = []xva.Trade{trade.Forward{Strike: 116, Expiry: 5, Quantity: 1}}
	minimum := &xva.Terms{MinimumTransfer: 1}
	for _, book := range []struct {
		name    string
		job     xva.Job
		horizon float64
	}{{"forward", forward, 5}, {"options", optionBook(1000), 5}, {"swaps", swapBook(10_000), 30}} {
		for i, collateral := range []xva.Collateral{{}, margined, {Theirs: minimum, Ours: minimum}} {
			b.Run(book.name+"/"+[...]string{"bare", "margined", "minimum"}[i], func(b *testing.B) {
				chosen, config := book.job, mc.Config{Paths: 1 << 17, Workers: 1}
				chosen.Dates, chosen.Collateral = mc.TimeGrid{}, collateral
				given := chosen
				given.Dates = mc.Grid(book.horizon, 60)
				var baseline time.Duration
				for b.Loop() {
					testkit.Must(xva.Compute(b.Context(), chosen, config))
					b.StopTimer()
					start := time.Now()
					testkit.Must(xva.Compute(b.Context(), given, config))
					baseline += time.Since(start)
					b.StartTimer()
				}
				b.ReportMetric(b.Elapsed().Seconds()/baseline.Seconds(), "×60dates")
			})
		}
	}
}

// BenchmarkModel is the CVA of a forward on 20 dates, under each model.
func BenchmarkModel(b *testing.B) {
	smile := cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}
	for _, c := range []struct {
		name    string
		process mc.Process
	}{
		{"black", sde.Black{Vol: 0.25}}, {"heston", heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 0.4, Rho: -0.7}}, {"cev", smile},
		{"bass", testkit.Must(bass.Fit(b.Context(), smile, bass.Settings{Expiries: mc.Grid(5, 5).Dates}))},
		{"clv", clv.Model{Market: smile}}, {"deform", deform.Process{Base: sde.Black{Vol: 0.25}, Market: smile}},
	} {
		b.Run(c.name, func(b *testing.B) {
			job := optionBook(0)
			job.Assets[0].Process = c.process
			job.Trades = []xva.Trade{trade.Forward{Strike: 110, Expiry: 5, Quantity: 1}}
			job.Dates = mc.Grid(5, 20)
			job.PFE = nil
			compute(b, job, 1<<20)
		})
	}
}

// BenchmarkBassStep compares Bass's steps with QE's. Every step is a date, so each maps W to a level.
func BenchmarkBassStep(b *testing.B) {
	const steps, paths = 60, 1 << 19
	grid, call := mc.Grid(5, steps).WithMaxStep(1), mc.European{Forward: 1, Strikes: []float64{1}}
	smile := heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7}
	model := testkit.Must(bass.Fit(b.Context(), smile, bass.Settings{Expiries: mc.Grid(5, 10).Dates}))
	var elapsed [2]time.Duration
	for b.Loop() {
		for i, process := range []mc.Process{model, smile} {
			start := time.Now()
			testkit.Must(mc.Run(b.Context(), process, grid, call, mc.Config{Paths: paths, Workers: 1}))
			elapsed[i] += time.Since(start)
		}
	}
	b.ReportMetric(float64(elapsed[0].Nanoseconds())/float64(b.N*steps*paths), "ns/step")
	b.ReportMetric(elapsed[0].Seconds()/elapsed[1].Seconds(), "×QE")
}
