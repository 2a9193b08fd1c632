package benchmarks

import (
	"fmt"
	"path"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/xva"
)

// andersen is the first test case of Andersen's paper.
var andersen = heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9}

// report gives the time for each of the units in one iteration.
func report(b *testing.B, units int, unit string) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(units), unit)
}

// answer logs what a job found, which compare.sh holds to the peers' answers.
func answer(b *testing.B, e mc.Estimate) {
	b.Logf("answer %s %.10g %.3g", path.Base(b.Name()), e.Value, e.StdErr)
}

// meanOf estimates the mean of f over a million draws.
func meanOf(fill func(draws []float64), f func(float64) float64) mc.Estimate {
	draws := make([]float64, 1e6)
	fill(draws)
	for i, x := range draws {
		draws[i] = f(x)
	}
	mean, deviation := stat.MeanStdDev(draws, nil)
	return mc.Estimate{Value: mean, StdErr: stat.StdErr(deviation, float64(len(draws)))}
}

func BenchmarkPeer(b *testing.B) {
	b.Run("swap_book", swaps)
	b.Run("normal", normal)
	b.Run("heston_qe", func(b *testing.B) { hestonQE(b, 1) })
	b.Run("heston_strip", hestonStrip)
	b.Run("bermudan", bermudan)
	b.Run("collocation", func(b *testing.B) { collocate(b, collocation.Options{Nodes: 5}) })
}

func BenchmarkWorkers(b *testing.B) {
	for _, workers := range []int{1, 2} {
		b.Run(fmt.Sprint(workers), func(b *testing.B) { hestonQE(b, workers) })
	}
}

// swaps answers for the first three, since QuantLib would take days to find the CVA of them all.
func swaps(b *testing.B) {
	config := mc.Config{Paths: 100_000}
	compute(b, swapBook(10_000), config.Paths)
	answer(b, testkit.Must(xva.Compute(b.Context(), swapBook(3), config)).CVA)
}

func normal(b *testing.B) {
	stream, z := mc.NewStream(1, 0), make([]float64, 512)
	for b.Loop() {
		stream.Normals(z)
	}
	report(b, len(z), "ns/draw")
	answer(b, meanOf(stream.Normals, func(z float64) float64 { return z * z }))
}

// hestonQE prices an at-the-money call over ten years in 80 steps.
func hestonQE(b *testing.B, workers int) {
	const paths, steps = 1 << 18, 80
	call := mc.European{Forward: 100, Strikes: []float64{100}}
	grid, config := mc.Grid(10, 1).WithMaxStep(10.0/steps), mc.Config{Paths: paths, Workers: workers}
	var prices []mc.Estimate
	for b.Loop() {
		prices = testkit.Must(mc.Run(b.Context(), andersen, grid, call, config))
	}
	report(b, paths*steps, "ns/step")
	answer(b, prices[0])
}

func hestonStrip(b *testing.B) {
	strikes, prices := make([]float64, 100), make([]float64, 100)
	for i := range strikes {
		strikes[i] = 50 + 1.5*float64(i)
	}
	for b.Loop() {
		testkit.Must(andersen.Calls(prices, 100, 10, strikes))
	}
	report(b, len(strikes), "ns/option")
	answer(b, mc.Estimate{Value: stat.Mean(prices, nil)})
}

var chiSquared = cev.NoncentralChiSquared{K: 1.2, Lambda: 0.1}

func collocate(b *testing.B, options collocation.Options) {
	sampler := testkit.Must(collocation.New(collocation.From(chiSquared), options))
	stream, draws := mc.NewStream(1, 0), make([]float64, 1000)
	for b.Loop() {
		sampler.Fill(draws, stream)
	}
	report(b, len(draws), "ns/draw")
	answer(b, meanOf(func(draws []float64) { sampler.Fill(draws, stream) }, func(x float64) float64 { return x }))
}

func BenchmarkChiSquared(b *testing.B) {
	b.Run("tolerance", func(b *testing.B) { collocate(b, collocation.Options{Tolerance: 1e-6}) })
	b.Run("exact", func(b *testing.B) {
		law := chiSquared
		law.Src = mc.NewStream(1, 0)
		for b.Loop() {
			law.Rand()
		}
		report(b, 1, "ns/draw")
	})
}

// bermudan is Longstaff and Schwartz's first put, with a cubic basis.
func bermudan(b *testing.B) {
	put := lsmc.Bermudan{
		Process: sde.Black{Vol: 0.2}, Dates: mc.Grid(1, 50), Basis: lsmc.Polynomial{Degree: 3}, FitPaths: 100_000,
		Payoff: lsmc.Put(40, market.FlatForward{Spot: 36, Rate: 0.06}, market.FlatRate(0.06)),
	}
	config := mc.Config{Paths: 100_000, Workers: 1}
	var price mc.Estimate
	for b.Loop() {
		price = testkit.Must(testkit.Must(put.Fit(b.Context(), config)).Price(b.Context(), config))
	}
	answer(b, price)
}

// BenchmarkConditional draws from a law that is given one other variable, which is a look-up in two.
func BenchmarkConditional(b *testing.B) {
	law := func(given []float64) collocation.Law {
		return collocation.From(distuv.LogNormal{Mu: given[0], Sigma: 0.2 + 0.1*given[0]})
	}
	for name, options := range map[string]collocation.Options{
		"polynomial": {Nodes: 5}, "monotone": {Nodes: 20, Monotone: true}, "tolerance": {Tolerance: 1e-4},
	} {
		b.Run(name, func(b *testing.B) {
			sampler := testkit.Must(collocation.NewConditional(law, options, []float64{0, 0.25, 0.5, 0.75, 1}))
			stream, draws, given := mc.NewStream(1, 0), make([]float64, 4096), make([]float64, 4096)
			stream.Uniforms(given)
			for b.Loop() {
				sampler.Fill(draws, stream, given)
			}
			report(b, len(draws), "ns/draw")
		})
	}
}
