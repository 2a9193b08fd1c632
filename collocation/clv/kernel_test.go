package clv_test

import (
	"fmt"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

var hestonKernel = heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.05, Xi: 0.5, Rho: -0.7}

func TestAKernelOnItsOwnMarketIsItself(t *testing.T) {
	run := func(p mc.Process) mc.Estimate {
		return testkit.Must(mc.Run(t.Context(), p, mc.Grid(2, 3), mc.European{Forward: 1, Strikes: []float64{1}}, mc.Config{Paths: 4096}))[0]
	}
	model := clv.Model{Market: hestonKernel, Kernel: hestonKernel}
	if got, want := run(model), run(hestonKernel); got != want || testkit.Must(model.Discretize(mc.Grid(2, 3))).NotMartingale {
		t.Errorf("got %v, want %v from a martingale", got, want)
	}
}

func TestAKernelTakesTheMarketsSmile(t *testing.T) {
	surface, strikes := cev.Model{Forward: 1, Sigma: 0.3, Beta: 0.5}, []float64{0, 0.6, 1, 1.5}
	smile := testkit.Must(surface.Smile(2))
	for _, kernel := range []clv.Kernel{hestonKernel, sde.Black{Vol: 0.1}} {
		model := clv.Model{Market: surface, Kernel: kernel}
		calls := testkit.Must(mc.Run(t.Context(), model, mc.Grid(2, 1), mc.European{Forward: 1, Strikes: strikes}, mc.Config{Paths: 1 << 18}))
		for i, got := range calls {
			testkit.Near(t, fmt.Sprintf("%T, strike %v", kernel, strikes[i]), got.Value, smile.Call(strikes[i]), 4*got.StdErr)
		}
	}
}

func TestAKernelWithAnAtomIsRefused(t *testing.T) {
	_, err := clv.Model{Market: sde.Black{Vol: 0.2}, Kernel: cev.Model{Forward: 1, Sigma: 0.8, Beta: 0.3}}.Discretize(mc.Grid(5, 1))
	testkit.Invalid(t, err, "atom")
}
