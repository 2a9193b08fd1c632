package bessel

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// reach is the normal score out to which the polynomial is used.
const reach = 5.0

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
	scale, top := max(2*order, 6), 1.0
	if order > 1 {
		top = 1.5 * scale / (1.5*scale + 2*order)
	}
	gamma, gammaErr := collocation.New(collocation.Law{
		CDF:     func(y float64) float64 { return special.NoncentralGamma(order, 0, y, y).Lower },
		Support: &collocation.Interval{Upper: math.Inf(1)},
	}, collocation.Options{Tolerance: 1e-7})
	move, err := collocation.NewConditional(func(q []float64) collocation.Law {
		return survivorsMove(order, scale*(1/q[0]-1))
	}, collocation.Options{Points: special.Chebyshev(25, -reach, reach)}, special.Chebyshev(30, 0, top))
	if err := cmp.Or(gammaErr, err); err != nil {
		return Step{}, err
	}
	return radial(beta, func(dst []float64, normals [][]float64, _ *mc.Block) {
		gamma.Map(dst, normals[1])
	}, func(dst, inverse, left []float64, normals [][]float64, block *mc.Block) {
		q, other := block.Scratch(), block.Scratch()
		vec.Affine(other, inverse, 1, 1/scale)
		vec.Div(q, inverse, other)
		vec.Clamp(dst, normals[0], -reach, reach)
		move.Map(dst, dst, q)
		vec.Mul(dst, dst, inverse)
		vec.Ramp(dst, dst, 1, 1, 1)
		vec.Mul(dst, dst, dst)
		if top < 1 {
			exactGrowth(other, inverse, left, normals[0], normals[2])
			vec.Affine(q, q, 1, -top)
			vec.Select(dst, q, other, dst)
		}
	}, 3), nil
}

// survivorsMove is the law of R′ − R on the paths that are not absorbed.
func survivorsMove(order, radius float64) collocation.Law {
	start := radius * radius / 2
	survival := special.NoncentralGamma(order, 0, start, start).Lower
	return collocation.Law{Support: &collocation.Interval{Lower: -radius, Upper: math.Inf(1)}, CDF: func(move float64) float64 {
		end := radius + move
		return 1 - special.NoncentralGamma(order, end*end/2, start, -move*(radius+end)/2).Lower/survival
	}}
}
