package sobol

import (
	"math"
	"sync"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
)

// The quantile of a tail probability p, from 2⁻³³ to 1/2, is smooth in
// log(−log p), whose range this centres.
const centre, halfRange = 1.4, 1.8

// tailQuantile returns the polynomial in log(−log p) − centre that gives −Φ⁻¹(p).
var tailQuantile = sync.OnceValue(func() []float64 {
	nodes := special.Chebyshev(20, -halfRange, halfRange)
	values := make([]float64, len(nodes))
	for i, x := range nodes {
		values[i] = -special.NormalQuantile(math.Exp(-math.Exp(centre + x)))
	}
	return solve.Interpolate(nodes, values)
})

// ToNormals replaces uniforms by their normal quantiles, within 1e-11.
func ToNormals(u []float64, scratch *arena.Arena) {
	defer scratch.Release(scratch.Mark())
	side, z := scratch.Take(len(u)), scratch.Take(len(u))
	// p = min(u, 1 − u)
	vec.Affine(side, u, 1, -0.5)
	vec.Affine(z, u, -1, 1)
	vec.Select(z, side, z, u)
	// z = −Φ⁻¹(p), a polynomial in log(−log p) − centre
	vec.Log(z, z)
	vec.Affine(z, z, -math.Exp(-centre), 0)
	vec.Log(z, z)
	vec.Poly(z, z, tailQuantile())
	// The quantile is z above the median, and −z below it.
	vec.Affine(u, z, -1, 0)
	vec.Select(u, side, z, u)
}
