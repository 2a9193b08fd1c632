package riskmc_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
	"github.com/riskmc/riskmc/sde/stochvol"
)

func constant(c float64) sde.Coefficient {
	return sde.Pointwise(func(float64, float64) float64 { return c })
}

// Heston, CEV, SABR and the exact samplers have sweeps in their own packages.
func TestProcessesSurviveEdgeValues(t *testing.T) {
	turn := 0
	scheme := func() stochvol.Scheme { turn++; return stochvol.Scheme(turn % int(stochvol.Euler+1)) }
	withScheme := func(m stochvol.Model) mc.Process { m.Scheme = scheme(); return m }
	ou := func(x []float64) stochvol.OU { return stochvol.OU{Kappa: x[2], Theta: x[3], Nu: x[4]} }
	stocks := func(x []float64) []index.Stock {
		return []index.Stock{{Weight: x[1], Beta: x[2], Vol: constant(x[3])}, {Weight: 1, Beta: 1, Vol: constant(0.2)}}
	}
	for _, c := range []struct {
		name    string
		size    int
		signed  bool // the first variable is not a price
		process func(x []float64) mc.Process
	}{
		{"Black", 1, false, func(x []float64) mc.Process { return sde.Black{Vol: x[0]} }},
		{"Hull-White", 2, true, func(x []float64) mc.Process { return sde.HullWhite{Reversion: x[0], Vol: x[1]} }},
		{"diffusion", 3, true, func(x []float64) mc.Process {
			return sde.Diffusion{Start: x[0], Drift: constant(x[1]), Noise: constant(x[2]), Scheme: sde.Milstein}
		}},
		{"Scott", 5, false, func(x []float64) mc.Process { return withScheme(stochvol.Scott(x[0], -x[1]/10, ou(x))) }},
		{"Stein-Stein", 5, false, func(x []float64) mc.Process { return withScheme(stochvol.SteinStein(x[0], -x[1]/10, ou(x))) }},
		{"quadratic Gaussian", 5, false, func(x []float64) mc.Process { return withScheme(stochvol.QuadraticGaussian(x[0], -x[1]/10, ou(x))) }},
		{"lognormal variance", 4, false, func(x []float64) mc.Process {
			return withScheme(stochvol.LognormalVariance(x[0], -x[1]/10, x[2], x[3]))
		}},
		{"CLV", 2, false, func(x []float64) mc.Process { return clv.Model{Market: sde.Black{Vol: x[0]}, Reversion: x[1]} }},
		{"CLV on a kernel", 2, false, func(x []float64) mc.Process {
			return clv.Model{Market: sde.Black{Vol: x[0]}, Kernel: sde.Black{Vol: x[1]}}
		}},
		{"deformation", 2, false, func(x []float64) mc.Process {
			return deform.Process{Base: sde.Black{Vol: x[0]}, Market: sde.Black{Vol: x[1]}}
		}},
		{"index", 4, false, func(x []float64) mc.Process {
			return index.Model{Vol: constant(x[0]), Stocks: stocks(x), Original: scheme()%2 == 0}
		}},
		{"constant correlation", 4, false, func(x []float64) mc.Process { return index.ConstantCorrelation{Rho: x[0] / 10, Stocks: stocks(x)} }},
	} {
		t.Run(c.name, func(t *testing.T) {
			var tried, ran, failed int
			testkit.Sweep(c.size+1, 600, func(x []float64) {
				grid := mc.Grid(x[c.size], 3)
				tried++
				if tried%testkit.Size(200, 10) != 0 { // choosing steps takes far longer than these runs
					grid.MaxStep = 1.0 / 16
				}
				err := finiteLevels(t.Context(), c.process(x), grid, c.signed)
				if err == nil {
					ran++
				} else if !errors.Is(err, riskmc.ErrInvalid) && !errors.Is(err, riskmc.ErrNumerical) {
					failed++
					if failed < 4 {
						t.Errorf("%v: %v", x, err)
					}
				}
			})
			if ran < 30 {
				t.Errorf("only %d cases ran", ran)
			}
		})
	}
}

// finiteLevels simulates three dates, and returns an error of no known kind if a bad
// level comes out.
func finiteLevels(ctx context.Context, process mc.Process, grid mc.TimeGrid, signed bool) error {
	paths, err := mc.Simulate(ctx, process, grid, mc.Config{Paths: 512, Batches: 2, Workers: 1})
	if err != nil {
		return err
	}
	for _, level := range paths.Final() {
		if math.IsNaN(level) || math.IsInf(level, 0) || level < 0 && !signed {
			return errors.New("a level is not a price")
		}
	}
	return nil
}
