package cev_test

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/testkit"
)

// The laws of Grzelak, Witteveen, Suárez-Taboada and Oosterlee (2019).
var (
	paperChiSquared = cev.NoncentralChiSquared{K: 1.2, Lambda: 0.1}
	paperCEV        = cev.Model{Forward: 0.07, Sigma: 0.4, Beta: 0.5}
)

func TestPaperTable1(t *testing.T) {
	_, y := testkit.Must(collocation.New(collocation.From(paperChiSquared), collocation.Options{})).Nodes()
	testkit.Relative(t, "first value, misprinted as 6.39614e-5", y[0], 6.39625e-5, 1e-6)
	for i, want := range []float64{0.031420172480241, 0.685785887466036, 3.623925068433782, 10.846256627398553} {
		testkit.Relative(t, "value", y[i+1], want, 1e-8)
	}
}

func TestPaperTable8(t *testing.T) {
	testkit.Near(t, "mass at zero", paperCEV.At(2).MassAtZero(), 0.6456, 5e-5)
	s := testkit.Must(collocation.New(collocation.From(paperCEV.At(2)), collocation.Options{}))
	x, y := s.Nodes()
	for i, want := range []float64{-0.3646, -0.3162, -0.0825, 0.2770, 0.9901} {
		testkit.Near(t, "value", y[i], want, 2e-4)
		testkit.Near(t, "draw", s.At(x[i]), max(want, 0), 2e-4)
	}
}

func TestToleranceOnThePapersLaws(t *testing.T) {
	for _, law := range []collocation.Distribution{paperChiSquared, paperCEV.At(2), cev.Model{Forward: 1, Sigma: 2, Beta: 0.8}.At(5)} {
		s := testkit.Must(collocation.New(collocation.From(law), collocation.Options{Tolerance: 1e-6}))
		for z := -8.0; z < 8; z += 0.0007 {
			testkit.Near(t, "CDF", law.CDF(s.At(z)), max(distuv.UnitNormal.CDF(z), law.CDF(0)), 1e-6)
		}
	}
}
