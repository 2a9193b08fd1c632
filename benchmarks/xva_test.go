package benchmarks

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/riskmc/riskmc/cev"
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

// optionBook has calls and puts, long and short, that expire on 60 monthly dates.
func optionBook(trades int) xva.Job {
	job := xva.Job{
		Assets:       []xva.Asset{{Forward: market.FlatForward{Spot: 100, Rate: 0.03}, Process: andersen}},
		Discount:     market.FlatRate(0.03),
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		Dates:        mc.Grid(5, 60),
		PFE:          []float64{0.95},
	}
	for i := range trades {
		call := trade.Call{Strike: 70 + float64(i*37%61), Expiry: job.Dates.Dates[59-i*7%60], Quantity: float64(i%5) - 1.5}
		if job.Trades = append(job.Trades, call); i%2 == 1 {
			job.Trades[i] = trade.Put(call)
		}
	}
	return job
}

func compute(b *testing.B, job xva.Job, paths int) {
	for b.Loop() {
		testkit.Must(xva.Compute(b.Context(), job, mc.Config{Paths: paths, Workers: 1}))
	}
	report(b, paths, "ns/path")
}

// BenchmarkBook compares a netting set with its paths alone, on one core. Its MB
// are all that the process has taken from the system so far.
func BenchmarkBook(b *testing.B) {
	const million = 1_000_000
	b.Run("paths", func(b *testing.B) {
		for b.Loop() {
			testkit.Must(mc.Run(b.Context(), andersen, mc.Grid(5, 60), mc.European{Forward: 1, Strikes: []float64{1}}, mc.Config{Paths: million, Workers: 1}))
		}
		report(b, million, "ns/path")
	})
	for _, size := range [][2]int{{100, million}, {100, 10 * million}, {1000, million}} {
		b.Run(fmt.Sprintf("trades=%d/paths=%d", size[0], size[1]), func(b *testing.B) {
			debug.FreeOSMemory()
			compute(b, optionBook(size[0]), size[1])
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e6, "MB")
		})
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
		{"clv", clv.Model{Market: smile}}, {"deform", deform.Process{Base: sde.Black{Vol: 0.25}, Market: smile}},
	} {
		b.Run(c.name, func(b *testing.B) {
			job := optionBook(0)
			job.Assets[0].Process, job.Trades, job.Dates, job.PFE = c.process, []xva.Trade{trade.Forward{Strike: 110, Expiry: 5, Quantity: 1}}, mc.Grid(5, 20), nil
			compute(b, job, 1<<20)
		})
	}
}
