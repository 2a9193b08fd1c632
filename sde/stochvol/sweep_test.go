package stochvol_test

import (
	"fmt"
	"testing"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/stochvol"
)

func TestSweepOfDefaults(t *testing.T) {
	paths := testkit.Size(1<<12, 1<<16)
	for i := range testkit.Size(6, 120) {
		d, scheme := smile.NewDraw(500, i), schemes[i%len(schemes)]
		kappa, rho, expiry := d.Scale(0.2, 30), d.Between(-0.9, 0.2), d.Scale(0.05, 3)
		var m stochvol.Model
		var truth smile.Truth
		if d.IntN(2) == 0 { // with θ = 0, Stein and Stein's variance is Heston's
			vol, nu := d.Scale(0.1, 0.5), d.Scale(0.1, 0.8)
			m = stochvol.SteinStein(vol, rho, stochvol.OU{Kappa: kappa, Nu: nu})
			truth = smile.Of(heston.Model{V0: vol * vol, Kappa: 2 * kappa, Theta: nu * nu / (2 * kappa), Xi: 2 * nu, Rho: rho}, expiry)
		} else {
			m = stochvol.Scott(d.Between(-2.3, -1), rho, stochvol.OU{Kappa: kappa, Theta: d.Between(-2.3, -1), Nu: d.Scale(0.3, 1) * (1 + kappa/10)})
			truth = smile.Simulated(m, expiry, 512, paths)
		}
		m.Scheme = scheme
		truth.Check(t, fmt.Sprint(m.Y0, rho, *m.OU, scheme), m, paths)
	}
}

func TestFastScottAtTheDefaultStep(t *testing.T) {
	truth := smile.Truth{Expiry: 1, Strikes: []float64{1}, Prices: []mc.Estimate{{Value: 0.10611}}}
	if !truth.Check(t, "Scott", stochvol.Scott(-1.5, -0.7, stochvol.OU{Kappa: 40, Theta: -1.5, Nu: 4}), 1<<14) {
		t.Error("it was refused")
	}
}

func TestCMTRefusesAVolatilityOfBothSigns(t *testing.T) {
	m := stochvol.SteinStein(0.2, -0.5, stochvol.OU{Kappa: 1, Theta: 0.2, Nu: 0.3})
	m.Scheme = stochvol.CMT
	for _, step := range []float64{0, 0.01} {
		_, err := mc.Run(t.Context(), m, mc.Grid(1, 1).WithMaxStep(step), call, mc.Config{})
		testkit.Invalid(t, err, "use Weak2")
	}
}
