package sabr

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// floorShare is the share of its mean by which the average's lognormal law is
// shifted. It matches the skewness of short steps.
const floorShare = 1.0 / 6

// average draws the mean of (σ(t)/σ(0))² over a step, given the normal that
// drives σ. It tabulates two conditional moments against that normal.
type average struct{ logMean, logDeviation *cubic.Table }

// newAverage takes ν times the root of the step.
func newAverage(width float64) *average {
	const gaussNodes = 12
	var nodes, weights [gaussNodes]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)
	// log σ is a Brownian bridge, so the squares are jointly lognormal. This is the mean of one, at a share t of the step.
	square := func(z, t float64) float64 { return math.Exp(width * t * (2*z - width + 2*width*(1-t))) }
	mean := func(z float64) (sum float64) {
		for i, t := range nodes {
			sum += weights[i] * square(z, t)
		}
		return sum
	}
	// variance = 2∫∫ square(s)·square(t)·(exp(4·width²·s·(1 − t)) − 1) over s = u·t < t
	variance := func(z float64) (sum float64) {
		for i, t := range nodes {
			var earlier float64
			for j, u := range nodes {
				earlier += weights[j] * square(z, u*t) * math.Expm1(4*width*width*u*t*(1-t))
			}
			sum += 2 * weights[i] * t * square(z, t) * earlier
		}
		return sum
	}
	const tolerance, reach = 1e-6, 9 // the second is past every draw of mc.Stream
	tabulate := func(f func(z float64) float64) *cubic.Table { return cubic.Smooth(f, tolerance, -reach, 0, reach) }
	return &average{
		logMean: tabulate(func(z float64) float64 { return math.Log(mean(z)) }),
		logDeviation: tabulate(func(z float64) float64 {
			return math.Sqrt(math.Log1p(variance(z) / math.Pow((1-floorShare)*mean(z), 2)))
		}),
	}
}

// draw sets dst to the average. It overwrites other, a second normal. With s the log deviation,
//
//	average = mean·(floorShare + (1 − floorShare)·exp(s·(other − s/2))).
func (a *average) draw(dst, z, other []float64, b *mc.Block) {
	logMean := b.Scratch()
	a.logDeviation.Map(dst, z)
	vec.AddScaled(other, other, dst, -0.5)
	vec.Mul(dst, dst, other)
	vec.Exp(dst, dst)
	vec.Affine(dst, dst, 1-floorShare, floorShare)
	a.logMean.Map(logMean, z)
	vec.MulExp(dst, dst, logMean, 1, 0)
}
