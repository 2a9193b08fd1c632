package apitest

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/sabr"
	"github.com/riskmc/riskmc/collocation/bass"
	"github.com/riskmc/riskmc/collocation/clv"
	"github.com/riskmc/riskmc/deform"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
	"github.com/riskmc/riskmc/sde/index"
	"github.com/riskmc/riskmc/sde/stochvol"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// slowToSetUp returns processes that run a pilot, or build a table for each date.
func slowToSetUp() map[string]mc.Process {
	euler, collocated, cevEuler := smiling, smiling, skewed
	euler.Scheme, collocated.Scheme, cevEuler.Scheme = heston.Euler{}, heston.Collocation{}, cev.Euler
	return map[string]mc.Process{
		"Euler": euler, "Collocation": collocated, "CEV": cevEuler,
		"SABR":        sabr.Model{Forward: 1, Alpha: 0.3, Beta: 0.5, Rho: -0.95, Nu: 0.8},
		"Scott":       stochvol.Scott(-1.5, -0.3, stochvol.OU{Kappa: 1, Theta: -1.5, Nu: 0.3}),
		"index":       index.Model{Vol: flatVol, Stocks: []index.Stock{{Weight: 1, Beta: 1, Vol: flatVol}}},
		"CLV":         clv.Model{Market: smiling},
		"CLV, kernel": clv.Model{Market: smiling, Kernel: black},
		"deformation": deform.Process{Base: black, Market: smiling},
		"Bass":        testkit.Must(bass.Fit(context.Background(), smiling, bass.Settings{Expiries: []float64{1}})),
		"diffusion":   sde.Diffusion{Start: 1, Drift: sde.Pointwise(func(float64, float64) float64 { return 0 }), Noise: flatVol},
	}
}

func TestSetUpStopsWithTheGridsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for name, process := range slowToSetUp() {
		if _, err := process.Discretize(mc.Grid(5, 100).WithContext(ctx)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// contextProbe is a process that reports whether its grid has the run's context.
type contextProbe struct{ sde.Black }

type probeKey struct{}

func (p contextProbe) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if grid.Context().Value(probeKey{}) == nil {
		return mc.Stepper{}, errors.New("the grid lacks the context")
	}
	return p.Black.Discretize(grid)
}

func TestARunGivesTheGridItsContext(t *testing.T) {
	ctx := context.WithValue(t.Context(), probeKey{}, true)
	probe, job := contextProbe{black}, equityJob()
	job.Assets[0].Process = probe
	_, simulateErr := simulate(ctx, deform.Process{Base: probe, Market: black})
	_, runErr := mc.Run(ctx, probe, grid, european, mc.Config{Paths: 64, Romberg: &mc.Romberg{}})
	_, computeErr := xva.Compute(ctx, job, config)
	if err := errors.Join(simulateErr, runErr, computeErr); err != nil {
		t.Error(err)
	}
}

// BenchmarkCancelSetUp cancels long jobs at several moments. The target is 100 ms.
func BenchmarkCancelSetUp(b *testing.B) {
	endless := mc.Config{Paths: mc.MaxPaths}
	long := func(process mc.Process) xva.Job {
		job := equityJob()
		job.Assets[0].Process, job.Dates = process, mc.Grid(5, 200)
		job.Trades = append(job.Trades, trade.Call{Asset: "S", Strike: 100, Expiry: 5, Quantity: 1})
		return job
	}
	compute := func(job xva.Job) func(context.Context) error {
		return func(ctx context.Context) error {
			_, err := xva.Compute(ctx, job, endless)
			return err
		}
	}
	margined := long(smiling)
	margined.Collateral.Initial = &xva.InitialMargin{Quantile: 0.99}
	runs := map[string]func(context.Context) error{
		"initial margin": compute(margined),
		"risk": func(ctx context.Context) error {
			_, err := xva.ComputeRisk(ctx, long(smiling), endless, xva.RiskSettings{Tenors: mc.Grid(5, 50).Dates})
			return err
		},
	}
	for name, process := range slowToSetUp() {
		runs[name] = compute(long(process))
	}
	for name, run := range runs {
		b.Run(name, func(b *testing.B) {
			var worst time.Duration
			for b.Loop() {
				for delay := 5 * time.Millisecond; delay < 2*time.Second; delay *= 3 {
					ctx, cancel := context.WithTimeout(b.Context(), delay)
					err := run(ctx)
					deadline, _ := ctx.Deadline()
					worst = max(worst, time.Since(deadline))
					cancel()
					if !errors.Is(err, context.DeadlineExceeded) {
						b.Fatal(err)
					}
				}
			}
			b.ReportMetric(worst.Seconds()*1000, "worst-ms")
		})
	}
}
