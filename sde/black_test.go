package sde_test

import (
	"fmt"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde"
)

func TestBlackPathsGiveBlackPrices(t *testing.T) {
	strip := mc.European{Forward: 100, Strikes: []float64{0, 60, 100, 180}}
	for i, got := range testkit.Must(mc.Run(t.Context(), sde.Black{Vol: 0.3}, mc.Grid(2, 3), strip, mc.Config{Paths: 1 << 20, Seed: 1})) {
		want := testkit.Must(market.Option{Strike: strip.Strikes[i], Expiry: 2}.Black(100, 0.3))
		testkit.Near(t, fmt.Sprint("strike ", strip.Strikes[i]), got.Value, want, 4*got.StdErr)
	}
	_, err := sde.Black{Vol: -1}.Discretize(mc.Grid(1, 1))
	testkit.Invalid(t, err, "Vol")
}

func TestBlackOptionValue(t *testing.T) {
	levels := []float64{0, 1e-9, 0.5, 1, 1.1, 2, 7, 1e6, 1.2}
	got := make([]float64, len(levels))
	for _, vol := range []float64{0, 0.3} {
		for _, put := range []bool{false, true} {
			testkit.Must(sde.Black{Vol: vol}.OptionValue(1, market.Option{Strike: 1.1, Expiry: 3, Put: put}))(got, levels)
			for i, x := range levels {
				want := testkit.Must(market.Option{Strike: 1.1, Expiry: 2, Put: put}.Black(x, vol))
				testkit.Near(t, fmt.Sprint(vol, put, x), got[i], want, 1e-14*(1+x))
			}
		}
	}
}
