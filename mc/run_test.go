package mc_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// brownian is a Brownian motion from 1.
type brownian struct{}

func (brownian) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	return mc.Stepper{Steps: steps, Initial: []float64{1}, Factors: 1, Advance: func(k int, b *mc.Block) {
		vec.AddScaled(b.State[0], b.State[0], b.Normals[0], math.Sqrt(steps[k].Length()))
	}}, err
}

var square = mc.PayoffFunc(func(out []float64, p *mc.Paths) { vec.Mul(out, p.Final(), p.Final()) })

func TestRunGivesTheMeanAndItsError(t *testing.T) {
	// (1 + W₂)² has mean 3 and variance 16.
	for _, paths := range []int{1000, 4099, 300_007} {
		e := testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(2, 3).WithMaxStep(0.3), square, mc.Config{Paths: paths, Seed: 1}))[0]
		want := 4 / math.Sqrt(float64(paths))
		testkit.Near(t, "mean", e.Value, 3, 4*want)
		testkit.Relative(t, "standard error", e.StdErr, want, 4/math.Sqrt(2*float64(e.Batches-1)))
	}
}

func TestIntervalsCover(t *testing.T) {
	testkit.Covers(t, "square", 3, func(seed uint64) testkit.Interval {
		return testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(2, 1), square, mc.Config{Paths: 2000, Seed: seed}))[0]
	})
}

func TestResultIgnoresWorkersAndKernels(t *testing.T) {
	testkit.SameBits(t, func(workers int) []mc.Estimate {
		strip := mc.European{Forward: 2, Strikes: []float64{1, 2, 3}}
		return testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(1, 5), strip,
			mc.Config{Paths: 50_021, Seed: 3, Workers: workers, Batches: 37}))
	})
}

func TestSimulateGivesThePathsOfRun(t *testing.T) {
	grid, config := mc.TimeGrid{Dates: []float64{0, 0.5, 2}}, mc.Config{Paths: 10_001, Seed: 2}
	paths := testkit.Must(mc.Simulate(t.Context(), brownian{}, grid, config))
	mean := testkit.Must(mc.Run(t.Context(), brownian{}, grid, square, config))[0].Value
	testkit.Near(t, "mean square", vec.Dot(paths.Final(), paths.Final())/10_001, mean, 1e-12)
	testkit.Near(t, "level at 0", vec.Sum(paths.Level(0)), 10_001, 0)
	other := testkit.Must(mc.Simulate(t.Context(), brownian{}, grid, config.Fork(1)))
	if slices.Contains(other.Final(), paths.Final()[0]) {
		t.Error("a fork repeats a path")
	}
}

func TestProgressCountsEveryPath(t *testing.T) {
	var seen []int
	config := mc.Config{Paths: 9999, Workers: 3, Progress: func(done, total int) {
		testkit.Near(t, "total", float64(total), 9999, 0)
		seen = append(seen, done)
	}}
	testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(1, 1), square, config))
	if !slices.IsSorted(seen) || seen[len(seen)-1] != 9999 {
		t.Errorf("progress went %v", seen)
	}
}

func TestCancelStopsTheRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	config := mc.Config{Paths: mc.MaxPaths, Progress: func(int, int) { cancel() }}
	if _, err := mc.Run(ctx, brownian{}, mc.Grid(1, 100), square, config); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if got := recover(); got != "from the payoff" {
			t.Errorf("recovered %v", got)
		}
	}()
	testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(1, 1),
		mc.PayoffFunc(func([]float64, *mc.Paths) { panic("from the payoff") }), mc.Config{}))
}

func TestNaNIsAnError(t *testing.T) {
	logarithm := mc.PayoffFunc(func(out []float64, p *mc.Paths) { vec.Log(out, p.Final()) })
	if _, err := mc.Run(t.Context(), brownian{}, mc.Grid(1, 1), logarithm, mc.Config{}); !errors.Is(err, riskmc.ErrNumerical) {
		t.Errorf("got %v", err)
	}
}

func TestBlocksAllocateNothing(t *testing.T) {
	mallocs := func(paths int) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		testkit.Must(mc.Run(t.Context(), brownian{}, mc.Grid(1, 4), mc.PayoffFunc(func(out []float64, p *mc.Paths) {
			copy(out, p.Final())
			p.Scratch()
		}), mc.Config{Paths: paths, Batches: 4, Workers: 1}))
		runtime.ReadMemStats(&after)
		return float64(after.Mallocs - before.Mallocs)
	}
	testkit.Near(t, "allocations with 4,096 more blocks", mallocs(1<<20+1024), mallocs(1024), 40)
}

func TestStepsLandOnTheDates(t *testing.T) {
	steps := testkit.Must(mc.TimeGrid{Dates: []float64{0, 0.3, 1}, MaxStep: 0.1}.Steps(1))
	if len(steps) != 10 || steps[2] != (mc.Step{From: steps[1].To, To: 0.3, Observed: true}) || steps[3].Observed || steps[9].To != 1 {
		t.Errorf("got %v", steps)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for text, c := range map[string]struct {
		grid   mc.TimeGrid
		config mc.Config
	}{
		"number of dates": {grid: mc.Grid(1, 1<<30)},
		"horizon":         {grid: mc.Grid(math.NaN(), 1)},
		"Dates[1]":        {grid: mc.TimeGrid{Dates: []float64{2, 1}}},
		"longest step":    {grid: mc.Grid(1, 1).WithMaxStep(1e-12)},
		"Paths":           {mc.Grid(1, 1), mc.Config{Paths: -5}},
		"Workers":         {mc.Grid(1, 1), mc.Config{Workers: -1}},
		"Batches":         {mc.Grid(1, 1), mc.Config{Paths: 10, Batches: 11}},
	} {
		_, err := mc.Run(t.Context(), brownian{}, c.grid, square, c.config)
		testkit.Invalid(t, err, text)
	}
	_, err := mc.Simulate(t.Context(), brownian{}, mc.Grid(1, 1000), mc.Config{Paths: 1 << 28})
	testkit.Invalid(t, err, "storage")
}
