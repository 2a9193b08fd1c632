package draw_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

func TestDrawsFollowTheirLaws(t *testing.T) {
	const n = 400_001
	for _, source := range []draw.Source{mc.NewStream(1, 0), draw.From(rand.NewPCG(1, 1))} {
		for _, p := range []float64{0.04, 0.9, 1, 2.5, 15.9, 16, 400} {
			parameters, bulk := slices.Repeat([]float64{p}, n), make([]float64, n)
			gamma, poisson := distuv.Gamma{Alpha: p, Beta: 1}.CDF, distuv.Poisson{Lambda: p}.CDF
			testkit.Follows(t, fmt.Sprint("Gamma ", p), testkit.Draws(n, func() float64 { return draw.Gamma(source, p) }), gamma)
			testkit.Follows(t, fmt.Sprint("Poisson ", p), testkit.Draws(n, func() float64 { return draw.Poisson(source, p) }), poisson)
			draw.Gammas(source, bulk, parameters)
			testkit.Follows(t, fmt.Sprint("Gammas ", p), bulk, gamma)
			draw.Poissons(source, bulk, parameters)
			testkit.Follows(t, fmt.Sprint("Poissons ", p), bulk, poisson)
		}
	}
}
