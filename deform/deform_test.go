package deform_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

var (
	model    = cev.Model{Forward: 100, Sigma: 2.5, Beta: 0.5}
	absorbed = cev.Model{Forward: 0.07, Sigma: 0.4, Beta: 0.5}
)

func lognormal(seed uint64, n int) []float64 {
	stream := mc.NewStream(seed, 0)
	return testkit.Draws(n, func() float64 { return 100 * math.Exp(0.25*math.Sqrt2*stream.Normal()-0.0625) })
}

func call(values, numeraire []float64, strike float64) float64 {
	payoffs := make([]float64, len(values))
	for i, x := range values {
		payoffs[i] = max(x-strike, 0)
		if numeraire != nil {
			payoffs[i] /= numeraire[i]
		}
	}
	return floats.SumCompensated(payoffs) / float64(len(values))
}

func TestSampleRepricesEveryNodeAndKeepsRanks(t *testing.T) {
	for name, surface := range map[string]market.Surface{
		"CEV":    model,
		"atom":   absorbed,
		"Heston": heston.Model{V0: 0.04, Kappa: 0.5, Theta: 0.04, Xi: 1, Rho: -0.9},
	} {
		smile := testkit.Must(surface.Smile(2))
		for _, buckets := range []deform.Buckets{{}, {Equal: 1}, {Equal: 20}, {Strikes: []float64{60, 100, 101, 115}}} {
			for seed, n := range []int{1009, 10_000, 30_011, 4001} {
				before, target := lognormal(uint64(seed), n), deform.Target{Smile: smile, Forward: 100, Buckets: buckets}
				var numeraire []float64
				discount := 1.0
				if seed%2 == 1 { // a numeraire that depends on the value
					numeraire = lognormal(99, n)
					for i, x := range before {
						numeraire[i] = 1.06 * math.Pow(x*numeraire[i]/1e4, 0.1)
					}
					discount, target.Discount = 0.955, 0.955
				}
				if seed >= 2 { // ties
					for i, x := range before {
						before[i] = math.Round(max(x-70, 0) / 5)
					}
				}
				what, after := fmt.Sprint(name, buckets, n), slices.Clone(before)
				for _, strike := range testkit.Must(deform.Sample(after, numeraire, target)) {
					testkit.Relative(t, fmt.Sprint(what, " at ", strike), call(after, numeraire, strike), discount*100*smile.Call(strike/100), 1e-12)
				}
				order := make([]int, n)
				floats.ArgsortStable(before, order)
				if !slices.IsSortedFunc(order, func(i, j int) int {
					return int(math.Copysign(math.Ceil(math.Abs(after[i]-after[j])), after[i]-after[j]))
				}) {
					t.Errorf("%s: ranks changed", what)
				}
				if zeros := floats.Count(func(x float64) bool { return x == 0 }, after); name == "atom" && seed == 0 {
					testkit.Near(t, what+": paths at zero", float64(zeros), smile.CDF(0)*float64(n), 1)
				}
			}
		}
	}
}

func TestTinyAndConstantSamplesMatchTheForward(t *testing.T) {
	smile := testkit.Must(model.Smile(2))
	for _, values := range [][]float64{{5}, {-1, 2}, {3, 1, 2}, make([]float64, 500)} {
		for _, strike := range testkit.Must(deform.Sample(values, nil, deform.Target{Smile: smile})) {
			testkit.Relative(t, fmt.Sprint(len(values), " paths"), call(values, nil, strike), smile.Call(strike), 1e-12)
		}
	}
}

func TestErrorBetweenNodes(t *testing.T) {
	const paths, seeds = 10_000, 60
	law, strikes := model.At(2), []float64{60, 73, 87, 100, 111, 125, 138, 150, 190}
	squares := [2][]float64{make([]float64, len(strikes)), make([]float64, len(strikes))}
	for seed := range uint64(seeds) {
		values := lognormal(seed, paths)
		testkit.Must(deform.Sample(values, nil, deform.Target{Smile: testkit.Must(model.Smile(2)), Forward: 100}))
		batched := testkit.Must(mc.Run(t.Context(), deform.Process{Base: sde.Black{Vol: 0.25}, Market: model},
			mc.Grid(2, 1), mc.European{Forward: 100, Strikes: strikes}, mc.Config{Paths: paths, Seed: seed}))
		for i, strike := range strikes {
			squares[0][i] += math.Pow(call(values, nil, strike)-law.Call(strike), 2)
			squares[1][i] += math.Pow(batched[i].Value-law.Call(strike), 2)
		}
	}
	exact := testkit.Must(mc.Run(t.Context(), model, mc.Grid(2, 1), mc.European{Forward: 100, Strikes: strikes},
		mc.Config{Paths: 100 * paths, Batches: 1000}))
	for i, strike := range strikes {
		for j, name := range []string{"one sample", "32 batches"} {
			gain, want := 10*exact[i].StdErr/math.Sqrt(squares[j][i]/seeds), 150.0
			t.Logf("%s, strike %v: gain %.0f", name, strike, gain)
			if strike > 150 {
				want = 3
			}
			if gain < want {
				t.Errorf("%s, strike %v: gain %v", name, strike, gain)
			}
		}
	}
}

func TestProcessKeepsDependenceAcrossDates(t *testing.T) {
	paths := testkit.Must(mc.Simulate(t.Context(), deform.Process{Base: sde.Black{Vol: 0.5}, Market: sde.Black{Vol: 0.1}},
		mc.Grid(4, 4), mc.Config{Paths: 1 << 17}))
	want := math.Sqrt(math.Expm1(0.01) / math.Expm1(0.04))
	testkit.Near(t, "correlation", stat.Correlation(paths.Level(0), paths.Final(), nil), want, 4/math.Sqrt(1<<17))
}

func TestProcessGivesTheSameBitsEverywhere(t *testing.T) {
	testkit.SameBits(t, func(workers int) []mc.Estimate {
		return testkit.Must(mc.Run(t.Context(), deform.Process{Base: absorbed, Market: model}, mc.Grid(2, 2),
			mc.European{Forward: 1, Strikes: []float64{1.01}}, mc.Config{Paths: 20_001, Workers: workers}))
	})
}

func TestUnreachableTargetsNameTheBucket(t *testing.T) {
	values := lognormal(1, 100)
	before := slices.Clone(values)
	_, err := deform.Sample(values, nil, deform.Target{Smile: testkit.Must(model.Smile(2)), Buckets: deform.Buckets{Strikes: []float64{1, 4}}})
	if bucket := new(deform.BucketError); !errors.As(err, &bucket) || bucket.Bucket != 2 || !slices.Equal(values, before) {
		t.Errorf("got %v", err)
	}
	_, err = mc.Simulate(t.Context(), deform.Process{Base: model, Market: model, Buckets: deform.Buckets{Strikes: []float64{9}}},
		mc.Grid(1, 1), mc.Config{})
	testkit.Invalid(t, err, "at time 1: deform: bucket 1")
	_, err = deform.Sample([]float64{1, math.NaN()}, nil, deform.Target{Smile: model.At(1)})
	testkit.Invalid(t, err, "values[1]")
}

func TestSmallBatchesHaveNoBias(t *testing.T) {
	black, call := sde.Black{Vol: 0.3}, mc.European{Forward: 1, Strikes: []float64{1, 1.8}}
	smile := testkit.Must(black.Smile(1))
	for _, size := range []int{1, 4, 16, 64} {
		config := mc.Config{Paths: 512 * size, Batches: 512, Seed: 1}
		for i, got := range testkit.Must(mc.Run(t.Context(), deform.Process{Base: black, Market: black}, mc.Grid(1, 1), call, config)) {
			testkit.Near(t, "the call", got.Value, smile.Call(call.Strikes[i]), 4*got.StdErr)
		}
	}
}

// The quantile has a corner where it leaves the atom, which a coarse table would round off.
func TestALargeAtomLeavesNoBias(t *testing.T) {
	absorbed := cev.Model{Forward: 1, Sigma: 0.6, Beta: 0.2}
	process := deform.Process{Base: sde.Black{Vol: 0.2}, Market: absorbed}
	put := mc.European{Forward: 1, Strikes: []float64{0.05}, Put: true}
	got := testkit.Must(mc.Run(t.Context(), process, mc.Grid(4, 1), put, mc.Config{Paths: 1 << 18, Seed: 1}))[0]
	want := testkit.Must(absorbed.Price(market.Option{Strike: 0.05, Expiry: 4, Put: true}))
	testkit.Near(t, "the put", got.Value, want, 4*got.StdErr)
}
