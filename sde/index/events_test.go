package index_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
)

func checkCall(t *testing.T, process mc.Process, expiry, variance float64) {
	call, config := mc.European{Forward: 1, Strikes: []float64{1}}, mc.Config{Paths: 1 << 14, Sampling: mc.Sobol}
	got := testkit.Must(mc.Run(t.Context(), process, mc.Grid(expiry, 1), call, config))[0]
	point := 0.004 * math.Sqrt(expiry)
	testkit.Near(t, fmt.Sprintf("%T", process), got.Value, 2*special.NormalCDF(math.Sqrt(variance)/2)-1, 0.1*point+4*got.StdErr)
}

func TestStepsKeepADayOfResults(t *testing.T) {
	const expiry, from, to = 0.5, 45.0 / 365, 46.0 / 365
	black := sde.PiecewiseBlack{Times: []float64{from, to, 1}, Vols: []float64{0.2, 1.5, 0.2}}
	for _, process := range []mc.Process{
		index.Model{Vol: testkit.Must(index.Dupire(black, mc.Grid(expiry, 1)))},
		sde.Diffusion{Start: 1, Noise: sde.Pointwise(func(t, x float64) float64 { return black.VolAt(t) * x })},
	} {
		checkCall(t, process, expiry, 0.04*expiry+(2.25-0.04)/365)
	}
}

func TestCallsAtAHugeVariance(t *testing.T) {
	checkCall(t, sde.Black{Vol: 2}, 5, 20)
	checkCall(t, index.Model{Vol: sde.Pointwise(func(_, _ float64) float64 { return 2 })}, 5, 20)
}
