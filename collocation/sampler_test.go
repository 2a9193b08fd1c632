package collocation_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	exprand "golang.org/x/exp/rand"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
)

var gamma = distuv.Gamma{Alpha: 5, Beta: 0.5}

func TestPaperExampleA2(t *testing.T) {
	for _, c := range []struct {
		options collocation.Options
		want    []float64
	}{
		{collocation.Options{Points: []float64{-0.7, 0.7}}, []float64{6.6498, 12.6826}},
		{collocation.Options{Nodes: 3}, []float64{3.7386, 9.3418, 18.8938}},
	} {
		for _, law := range []collocation.Law{collocation.From(gamma), {CDF: gamma.CDF}} {
			s := testkit.Must(collocation.New(law, c.options))
			x, _ := s.Nodes()
			for i, want := range c.want {
				testkit.Near(t, "quantile", s.At(x[i]), want, 5e-5)
			}
		}
	}
}

func TestPaperTable3(t *testing.T) {
	stretch := testkit.Must(collocation.StretchFor(9, 0.9995))
	testkit.Near(t, "stretch", stretch, 1.3714, 5e-5)
	_, p := testkit.Must(collocation.New(collocation.From(distuv.UnitUniform), collocation.Options{Nodes: 9, Stretch: stretch})).Nodes()
	for i, want := range []float64{0.0005, 0.0097, 0.0650, 0.2278, 0.5, 0.7722, 0.9350, 0.9903, 0.9995} {
		testkit.Near(t, "probability", p[i], want, 5e-5)
	}
}

// bimodal has almost no mass between its modes, so its map nearly jumps.
func bimodal(y float64) float64 { return 0.3*special.NormalCDF(y+8) + 0.7*special.NormalCDF(3*(y-5)) }

func TestToleranceIsMet(t *testing.T) {
	censored := collocation.Law{CDF: func(y float64) float64 { return special.NormalCDF(math.Cbrt(y) + 0.4) }, Atom: special.NormalCDF(0.4)}
	for name, law := range map[string]collocation.Law{
		"lognormal": collocation.From(distuv.LogNormal{Sigma: 1}),
		"Student":   collocation.From(distuv.StudentsT{Sigma: 1, Nu: 2}),
		"beta":      collocation.From(distuv.Beta{Alpha: 0.5, Beta: 2}),
		"triangle":  collocation.From(distuv.NewTriangle(0, 3, 1, nil)),
		"bimodal":   {CDF: bimodal},
		"atom":      censored,
	} {
		for _, tolerance := range []float64{1e-3, 1e-6, 1e-9} {
			s := testkit.Must(collocation.New(law, collocation.Options{Tolerance: tolerance}))
			what, worst, before := fmt.Sprint(name, " to ", tolerance), 0.0, math.Inf(-1)
			for z := -9.5; z < 9.5; z += 0.00093 {
				y := s.At(z)
				worst = max(worst, math.Abs(law.CDF(y)-max(special.NormalCDF(z), law.Atom)))
				if y < before-1e-15*math.Abs(y) {
					t.Fatalf("%s: the map falls at %v", what, z)
				}
				before = y
			}
			testkit.Near(t, what, worst, 0, tolerance)
			testkit.Near(t, what+", own estimate", testkit.Must(s.Errors()).CDF, 0, tolerance)
		}
	}
}

func TestToleranceCanBeOutOfReach(t *testing.T) {
	rounded := collocation.Law{Quantile: func(p float64) float64 { return math.Round(1e5*gamma.Quantile(p)) / 1e5 }}
	if _, err := collocation.New(rounded, collocation.Options{Tolerance: 1e-10}); !errors.Is(err, riskmc.ErrNumerical) {
		t.Errorf("got %v", err)
	}
}

func TestMonotoneTailsSettleTheMoments(t *testing.T) {
	law := distuv.LogNormal{Mu: 1.5, Sigma: 0.37}
	rule := testkit.Must(quadrature.Normal(400, 0, 1))
	for _, target := range []collocation.Law{collocation.From(law), {Quantile: law.Quantile}} {
		on, everywhere := testkit.Must(collocation.New(target, collocation.Options{})).Monotone()
		if everywhere || on.Lower > -3 || on.Upper < 8 {
			t.Errorf("the polynomial is monotone on %v", on)
		}
		s := testkit.Must(collocation.New(target, collocation.Options{Monotone: true}))
		if _, everywhere := s.Monotone(); !everywhere || !(s.At(-8) > 0) {
			t.Errorf("the lower tail reaches %v", s.At(-8))
		}
		for k := 3.0; k <= 4; k++ {
			moment := rule.Integrate(func(z float64) float64 { return math.Pow(s.At(z), k) })
			testkit.Relative(t, fmt.Sprint("moment ", k), moment, math.Exp(1.5*k+0.37*0.37*k*k/2), 1e-3)
		}
	}
}

func TestDiagnosticsOfAKnownPolynomial(t *testing.T) {
	// Through nodes 0 and ±√3, exp(x) becomes this parabola.
	b, c := math.Sinh(math.Sqrt(3))/math.Sqrt(3), (math.Cosh(math.Sqrt(3))-1)/3
	s := testkit.Must(collocation.New(collocation.Law{Quantile: distuv.LogNormal{Sigma: 1}.Quantile}, collocation.Options{Nodes: 3}))
	on, _ := s.Monotone()
	testkit.Near(t, "turning point", on.Lower, -b/2/c, 1e-12)
	testkit.Near(t, "CDF at 1", s.CDF(1), 0.5-special.NormalCDF(-b/c), 1e-12)
	e := testkit.Must(s.Errors())
	testkit.Relative(t, "L2", e.L2, math.Sqrt(math.E*math.E-2*math.SqrtE*(1+b+2*c)+1+b*b+3*c*c+2*c), 1e-3)
	if lowest := (distuv.LogNormal{Sigma: 1}).CDF(s.At(on.Lower)); e.CDF < lowest {
		t.Errorf("CDF error %v, but %v of the law is never drawn", e.CDF, lowest)
	}
}

func TestEverySourceAndKernelGivesTheLaw(t *testing.T) {
	const n = 100_001
	for name, options := range map[string]collocation.Options{
		"polynomial":         {Nodes: 7},
		"monotone":           {Nodes: 15, Stretch: 1.5, Monotone: true},
		"gamma kernel":       {Kernel: distuv.Gamma{Alpha: 4, Beta: 1}, Nodes: 6},
		"exponential kernel": {Kernel: distuv.Exponential{Rate: 1}, Tolerance: 1e-6},
		"uniform kernel":     {Kernel: distuv.UnitUniform, Tolerance: 1e-6},
	} {
		s := testkit.Must(collocation.New(collocation.From(gamma), options))
		for _, source := range []rand.Source{mc.NewStream(1, 0), rand.NewPCG(1, 1), exprand.NewSource(1)} {
			what, bulk := fmt.Sprintf("%s from %T", name, source), make([]float64, n)
			s.Fill(bulk, source)
			testkit.Follows(t, what, bulk, gamma.CDF)
			testkit.Follows(t, what, testkit.Draws(n/10, func() float64 { return s.Rand(source) }), gamma.CDF)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := collocation.From(gamma)
	for cause, c := range map[string]struct {
		law     collocation.Law
		options collocation.Options
	}{
		"Quantile or CDF": {},
		"cannot decrease": {law: collocation.Law{Quantile: func(p float64) float64 { return -p }}},
		"the quantile at": {collocation.Law{Quantile: func(p float64) float64 { return math.Log(p - 0.1) }},
			collocation.Options{Tolerance: 1e-3}},
		"Support":    {law: collocation.Law{CDF: gamma.CDF, Support: &collocation.Interval{Lower: 1}}},
		"or Stretch": {good, collocation.Options{Nodes: 30}},
		"Nodes":      {good, collocation.Options{Nodes: 1 << 30}},
		"Points[1]":  {good, collocation.Options{Points: []float64{1, 1}}},
		"Tolerance":  {good, collocation.Options{Tolerance: 1e-20}},
	} {
		_, err := collocation.New(c.law, c.options)
		testkit.Invalid(t, err, cause)
	}
}
