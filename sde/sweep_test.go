package sde_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func TestSweepOfDiffusionsAgainstCEV(t *testing.T) {
	for i := range testkit.Size(4, 80) {
		d := smile.NewDraw(400, i)
		m := cev.Model{Forward: 1, Sigma: d.Scale(0.05, 1), Beta: d.Between(0.5, 1)}
		noise := sde.Pointwise(func(_, x float64) float64 { return m.Sigma * math.Pow(max(x, 0), m.Beta) })
		process := sde.Diffusion{Start: 1, Noise: noise, Scheme: sde.Scheme(i % 2)}
		smile.Of(m, d.Scale(0.02, 3)).Check(t, fmt.Sprint(m, process.Scheme), process, testkit.Size(1<<13, 1<<16))
	}
}

func TestFastReversionGetsShortSteps(t *testing.T) {
	const speed = 40
	process := sde.Diffusion{
		Drift: sde.Pointwise(func(_, x float64) float64 { return -speed * x }), Noise: sde.Pointwise(func(_, _ float64) float64 { return 1 }),
	}
	got := testkit.Must(mc.Run(t.Context(), process, mc.Grid(0.25, 1), mc.European{Forward: 1, Strikes: []float64{0}},
		mc.Config{Paths: 1 << 15}))[0]
	want := 1 / math.Sqrt(2*speed*2*math.Pi)
	testkit.Near(t, "call", got.Value, want, 4*got.StdErr+0.004*want)
}
