package cev_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
)

func TestSweepOfDefaultsAgainstTheLaw(t *testing.T) {
	for i := range testkit.Size(9, 150) {
		d := smile.NewDraw(300, i)
		m := cev.Model{Forward: 1, Sigma: d.Scale(0.05, 1), Beta: min(max(d.Between(-0.2, 1.1), 0), 1), Scheme: cev.Scheme(i % 3)}
		smile.Of(m, d.Scale(0.02, 10)).Check(t, fmt.Sprint(m), m, testkit.Size(1<<14, 1<<17))
	}
}

// At β = 0 the model is a Brownian motion that is absorbed, so the method of images gives its prices.
func TestNormalModelByImages(t *testing.T) {
	law := cev.Model{Forward: 1, Sigma: 0.6}.At(2)
	for _, strike := range []float64{0.3, 1, 2.5} {
		want := black.NormalTimeValue(math.Abs(1-strike), 0.6*math.Sqrt2) - black.NormalTimeValue(1+strike, 0.6*math.Sqrt2)
		testkit.Relative(t, "call", law.Call(strike), max(1-strike, 0)+want, 1e-10)
	}
}
