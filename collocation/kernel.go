package collocation

import (
	"math/rand/v2"

	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/quadrature"
)

// reach is the normal score out to which maps are built and examined. It is past
// every draw of mc.Stream.
const reach = 9.0

// knotSpacing is the normal score between the knots that a piecewise map starts from.
const knotSpacing = 0.5

// belowOne is the largest probability under 1.
const belowOne = 1 - 0x1p-53

// kernel is a Kernel, or the standard normal if that is nil.
type kernel struct{ law Kernel }

func (k kernel) cdf(x float64) float64 {
	if k.law == nil {
		return special.NormalCDF(x)
	}
	return k.law.CDF(x)
}

// at returns the kernel's quantile at a normal score.
func (k kernel) at(z float64) float64 {
	if k.law == nil {
		return z
	}
	return k.law.Quantile(min(special.NormalCDF(z), belowOne))
}

// knots returns the distinct quantiles at scores from one to another.
func (k kernel) knots(from, to float64) []float64 {
	knots := []float64{k.at(from)}
	for z := from + knotSpacing; z < to+knotSpacing/2; z += knotSpacing {
		x := k.at(z)
		if !(x <= knots[len(knots)-1]) {
			knots = append(knots, x)
		}
	}
	return knots
}

// gaussRule returns the rule of n nodes, from the kernel's quantiles at closely spaced normal scores.
func (k kernel) gaussRule(n int) (quadrature.Rule, error) {
	const scoreStep = 1.0 / 16
	var x, weights []float64
	for z := -reach; z <= reach; z += scoreStep {
		x = append(x, k.at(z))
		weights = append(weights, special.NormalPDF(z))
	}
	return quadrature.FromSample(n, x, weights)
}

func (k kernel) draw(source rand.Source) float64 {
	if k.law == nil {
		return draw.From(source).Normal()
	}
	return k.law.Quantile(draw.From(source).Uniform())
}

func (k kernel) fill(dst []float64, source rand.Source) {
	if k.law == nil {
		draw.From(source).Normals(dst)
		return
	}
	draw.From(source).Uniforms(dst)
	for i, u := range dst {
		dst[i] = k.law.Quantile(u)
	}
}
