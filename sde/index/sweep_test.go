package index_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/internal/testkit/smile"
	"github.com/riskmc/riskmc/lsmc"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/sde/index"
)

// steep has about the skew of the S&P 500 in 2011.
var steep = heston.Model{V0: 0.02, Kappa: 4.4, Theta: 0.064, Xi: 1.34, Rho: -0.69}

func TestSweepOfDupireAgainstItsSurface(t *testing.T) {
	for i := range testkit.Size(2, 40) {
		m, expiry := steep, 26.0/365
		if d := smile.NewDraw(600, i); i > 0 {
			m = heston.Model{V0: d.Scale(0.01, 0.2), Kappa: d.Scale(0.5, 8), Theta: d.Scale(0.02, 0.2), Xi: d.Scale(0.2, 1.5)}
			m.Rho, expiry = d.Between(-0.85, 0), d.Scale(0.03, 2)
		}
		vol := testkit.Must(index.Dupire(m, mc.Grid(expiry, 1)))
		smile.Of(m, expiry).Check(t, fmt.Sprint(m), index.Model{Vol: vol}, testkit.Size(1<<15, 1<<17))
	}
}

func TestParticlesOnASteepIndex(t *testing.T) {
	grid := mc.Grid(1, 1).WithMaxStep(1.0 / 40)
	target := index.Model{Vol: testkit.Must(index.Dupire(steep, grid)), Stocks: []index.Stock{{Beta: 0.45, Vol: flat(0.3)}}}
	for _, basis := range []lsmc.Basis{nil, lsmc.Polynomial{Degree: 4}} {
		fit := testkit.Must(index.Calibrate(t.Context(), target, grid, index.Calibration{Basis: basis}))
		for i, vol := range vols(t, fit.Model, grid, 1) {
			testkit.Near(t, fmt.Sprintf("%T at %v", basis, strikes[i]), vol, 0.3, 0.001)
		}
	}
	target.Stocks[0].Beta = 1
	if fit := testkit.Must(index.Calibrate(t.Context(), target, grid, index.Calibration{Particles: 4000})); len(fit.Warnings) != 1 {
		t.Errorf("got %v", fit.Warnings)
	}
}

// Section 4.4 of Sbai's thesis, on a synthetic index. Its table 4.3 has gaps of up to 24 bp between these strikes.
func TestPaperSection44(t *testing.T) {
	grid := year.WithMaxStep(0.1)
	simplified := index.Model{Vol: toy.Vol, Stocks: slices.Repeat([]index.Stock{{Weight: 1, Beta: 1, Vol: flat(0.15)}}, 50)}
	original := simplified
	original.Original = true
	usual := testkit.Must(original.ConstantCorrelation(t.Context(), grid, index.Calibration{Particles: 1 << 12}))

	smileOf := func(p mc.Process, which int) []float64 { return volsOn(t, p, grid, which, testkit.Size(1<<13, 1<<17)) }
	noise := testkit.Size(10e-4, 0) // of so few paths
	limit, own, constant := smileOf(simplified, 0), smileOf(original, 0), smileOf(usual, 0)
	t.Logf("correlation %.3f; index smiles %.4f, %.4f and %.4f", usual.Rho, limit, own, constant)
	for i := range strikes {
		testkit.Near(t, "simplified against original", limit[i], own[i], 24e-4+noise)
	}
	testkit.Near(t, "at the money", constant[2], own[2], 10e-4+noise)
	if constant[0]-constant[4] > 0.8*(own[0]-own[4]) {
		t.Error("a constant correlation has the index's skew")
	}
	stock := smileOf(usual, 1)
	for i, want := range smileOf(original, 1) {
		testkit.Near(t, "a stock's smile", stock[i], want, 20e-4+noise)
	}
	worst := func(p mc.Process) mc.Estimate {
		return testkit.Must(mc.Run(t.Context(), p, grid, index.WorstOf{Strikes: []float64{0.9}}, mc.Config{Paths: 1 << 14}))[0]
	}
	if ours, theirs := worst(original), worst(usual); ours.Value > theirs.Value {
		t.Errorf("the worst-of call is worth %v, and %v under a constant correlation", ours, theirs)
	}
}
