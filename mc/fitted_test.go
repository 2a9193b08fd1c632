package mc_test

import (
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// noisyFits is the level, plus an error for each fit.
type noisyFits []float64

func (f noisyFits) Fits() int                      { return len(f) }
func (f noisyFits) Outputs([]float64) (int, error) { return 1, nil }

func (f noisyFits) Evaluate(out [][]float64, paths *mc.Paths) {
	vec.Affine(out[0], paths.Final(), 1, f[paths.Batch()%len(f)])
}

func TestIntervalsCoverAFitsNoise(t *testing.T) {
	const pathError = 0.2 / 64
	for _, fitError := range []float64{0, 2 * pathError, 40 * pathError} {
		testkit.Covers(t, "mean", 1, func(seed uint64) testkit.Interval {
			fits := make(noisyFits, 4)
			mc.NewStream(seed, 1<<40).Normals(fits)
			vec.Affine(fits, fits, fitError, 0)
			return testkit.Must(mc.Run(t.Context(), sde.Black{Vol: 0.2}, mc.Grid(1, 1), fits, mc.Config{Paths: 4096, Seed: seed}))[0]
		})
	}
}
