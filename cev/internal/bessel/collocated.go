package bessel

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

const (
	// reach is the normal score out to which the polynomial is used.
	reach = 5.0
	// The polynomial has so many Chebyshev nodes in the normal, and in q.
	normalNodes, qNodes = 25, 30
	// smoothDeviation is the local deviation up to which the move is smooth, for β over 1/2.
	smoothDeviation = 1.5
	// gammaTolerance is that of the CDF of the sampler that decides absorption.
	gammaTolerance = 1e-7
)

// Collocated returns the step by conditional collocation.
//
// A polynomial cannot follow an atom whose mass changes with the level. So one
// sampler decides absorption, and a conditional one draws the survivors' move
// R′ − R, which is smooth in the normal and in q = scale/(scale + R). For β over
// 1/2 it is not smooth where the local deviation passes 1.5; the few paths there
// take the exact step.
func Collocated(beta float64) (Step, error) {
	if 1-beta < lognormalWithin {
		return lognormal, nil
	}
	order := 0.5 / (1 - beta)
	const leastScale = 6
	scale := max(2*order, leastScale)
	// The polynomial serves q up to top. The local deviation is 2·order/R.
	top := 1.0
	if order > 1 {
		top = smoothDeviation * scale / (smoothDeviation*scale + 2*order)
	}

	gammaLaw := collocation.Law{
		CDF:     func(y float64) float64 { return special.NoncentralGamma(order, 0, y, y).Lower },
		Support: &collocation.Interval{Upper: math.Inf(1)},
	}
	gamma, gammaErr := collocation.New(gammaLaw, collocation.Options{Tolerance: gammaTolerance})
	moveLaw := func(q []float64) collocation.Law { return survivorsMove(order, scale*(1/q[0]-1)) }
	options := collocation.Options{Points: special.Chebyshev(normalNodes, -reach, reach)}
	move, err := collocation.NewConditional(moveLaw, options, special.Chebyshev(qNodes, 0, top))
	if err := cmp.Or(gammaErr, err); err != nil {
		return Step{}, err
	}

	drawGamma := func(dst []float64, normals [][]float64, _ *mc.Block) { gamma.Map(dst, normals[1]) }
	drawGrowth := func(dst, inverse, left []float64, normals [][]float64, block *mc.Block) {
		// q = (1/R)/(1/R + 1/scale)
		q, denominator := block.Scratch(), block.Scratch()
		vec.Affine(denominator, inverse, 1, 1/scale)
		vec.Div(q, inverse, denominator)

		// dst = max(1 + move/R, 0)²
		vec.Clamp(dst, normals[0], -reach, reach)
		move.Map(dst, dst, q)
		vec.Mul(dst, dst, inverse)
		vec.Ramp(dst, dst, 1, 1, 1)
		vec.Mul(dst, dst, dst)

		if top < 1 { // where q > top, take the exact growth instead
			exact, pastTop := denominator, q // whose room is free
			exactGrowth(exact, inverse, left, normals[0], normals[2])
			vec.Affine(pastTop, q, 1, -top)
			vec.Select(dst, pastTop, exact, dst)
		}
	}
	const factors = 3
	return radial(beta, factors, drawGamma, drawGrowth), nil
}

// survivorsMove is the law of R′ − R on the paths that are not absorbed.
func survivorsMove(order, radius float64) collocation.Law {
	start := radius * radius / 2
	survival := special.NoncentralGamma(order, 0, start, start).Lower
	cdf := func(move float64) float64 {
		end := radius + move
		return 1 - special.NoncentralGamma(order, end*end/2, start, -move*(radius+end)/2).Lower/survival
	}
	return collocation.Law{Support: &collocation.Interval{Lower: -radius, Upper: math.Inf(1)}, CDF: cdf}
}
