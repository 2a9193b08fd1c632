package lsmc

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// spread returns a variable's mean and standard deviation. The deviation is zero
// if rounding could account for it.
func spread(x []float64) (mean, deviation float64) {
	n := float64(len(x))
	mean = vec.Sum(x) / n
	var squares float64
	eachChunk([][]float64{x}, len(x), func(c chunk) {
		centred := c.take()
		vec.Affine(centred, c.variable(0), 1, -mean)
		squares += vec.Dot(centred, centred)
	})
	const relativeRounding, least = 1e-11, 1e-90
	deviation = math.Sqrt(squares / n)
	if deviation <= relativeRounding*math.Abs(mean)+least {
		return mean, 0
	}
	return mean, deviation
}
