package mc_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

// bothTails pays 1 where the normal behind a level of 20% volatility is beyond ± a score.
type bothTails float64

func (bothTails) Outputs([]float64) (int, error) { return 1, nil }

func (score bothTails) Evaluate(out [][]float64, paths *mc.Paths) {
	for i, level := range paths.Final() {
		out[0][i] = 0
		if math.Abs(math.Log(level)/0.2+0.1) > float64(score) {
			out[0][i] = 1
		}
	}
}

func TestADriftKeepsEveryWingAndOutput(t *testing.T) {
	black, year := sde.Black{Vol: 0.2}, mc.Grid(1, 1)
	strip := mc.European{Forward: 1, Strikes: []float64{3, 1}}
	for _, method := range []mc.Importance{mc.LeastSquares{}, mc.LeastSquares{Variance: true}, mc.RobbinsMonro{}} {
		config := mc.Config{Paths: 1 << 14, Importance: method}
		for _, score := range []float64{3, 5} {
			got := testkit.Must(mc.Run(t.Context(), black, year, bothTails(score), config))[0]
			testkit.Near(t, fmt.Sprint(method, score), got.Value, 2*special.NormalCDF(-score), 4*got.StdErr)
		}
		got := testkit.Must(mc.Run(t.Context(), black, year, strip, config))[1]
		testkit.Near(t, fmt.Sprint(method, " at the money"), got.Value, 2*special.NormalCDF(0.1)-1, 4*got.StdErr)
	}
	if _, err := mc.Run(t.Context(), black, year, strip, mc.Config{Importance: mc.GivenDrift{8}}); !errors.Is(err, riskmc.ErrInvalid) {
		t.Errorf("a given drift that misses the money: got %v", err)
	}
}
