package bessel

import (
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Step is a scheme for one β.
type Step struct {
	// Factors is the number of normals. The first drives the level.
	Factors int
	// Advance updates the level. It may overwrite the deviation and the normals.
	Advance func(level, deviation []float64, normals [][]float64, block *mc.Block)
}

// New returns the step of a valid cev.Scheme.
func New(scheme int, beta float64) (Step, error) {
	return [...]func(float64) (Step, error){Exact, Collocated, Euler}[scheme](beta)
}

// Within this distance of 1, β is taken as 1, which errs less than rounding would.
const lognormalWithin = 1e-7

// Localize multiplies the deviation by level^(β − 1).
func Localize(deviation, level []float64, beta float64, block *mc.Block) {
	logs := block.Scratch()
	vec.Clamp(logs, level, 1e-100, 1e300)
	vec.Log(logs, logs)
	vec.MulExp(deviation, deviation, logs, beta-1, 0)
}

var lognormal = Step{1, func(level, deviation []float64, normals [][]float64, _ *mc.Block) {
	z := normals[0]
	vec.AddScaled(z, z, deviation, -0.5)
	vec.Mul(z, z, deviation)
	vec.MulExp(level, level, z, 1, 0)
}}

// Euler returns Euler's step.
func Euler(beta float64) (Step, error) {
	return Step{1, func(level, deviation []float64, normals [][]float64, block *mc.Block) {
		Localize(deviation, level, beta, block)
		vec.Mul(deviation, deviation, normals[0])
		vec.MulAdd(level, level, deviation, level)
		vec.Ramp(level, level, 1, 0, 1)
	}}, nil
}

// radial returns a step from two parts. One draws G from Gamma(1/(2b)); the path
// is absorbed if 2G ≥ R². The other gives the survivors' (R′/R)², from 1/R and
// from the share 1 − 2G/R² that is left.
func radial(beta float64, gamma func(dst []float64, normals [][]float64, block *mc.Block), growth func(dst, inverse, left []float64, normals [][]float64, block *mc.Block), factors int) Step {
	b := 1 - beta
	return Step{factors, func(level, inverse []float64, normals [][]float64, block *mc.Block) {
		Localize(inverse, level, beta, block)
		vec.Affine(inverse, inverse, b, 0)
		vec.Clamp(inverse, inverse, 0, 1e100)
		left, ratio := block.Scratch(), block.Scratch()
		gamma(left, normals, block)
		vec.Mul(left, left, inverse)
		vec.Mul(left, left, inverse)
		vec.Ramp(left, left, -2, 1, 1)
		growth(ratio, inverse, left, normals, block)
		vec.Clamp(ratio, ratio, 1e-300, 1e300)
		vec.Log(ratio, ratio)
		vec.MulExp(ratio, level, ratio, 0.5/b, 0)
		vec.Select(level, left, ratio, left)
	}}
}

// exactGrowth is the squared length of (√left, 0) + (z₀, z₁)/R.
func exactGrowth(dst, inverse, left, z0, z1 []float64) {
	vec.Sqrt(dst, left)
	vec.MulAdd(dst, z0, inverse, dst)
	vec.Mul(z1, z1, inverse)
	vec.Mul(dst, dst, dst)
	vec.MulAdd(dst, z1, z1, dst)
}

// Exact returns Kang's step, with its Poisson mixture drawn as two normals.
func Exact(beta float64) (Step, error) {
	if 1-beta < lognormalWithin {
		return lognormal, nil
	}
	return radial(beta, func(dst []float64, _ [][]float64, block *mc.Block) {
		if beta == 0.5 { // the gamma law is then exponential
			block.Stream.Uniforms(dst)
			vec.Log(dst, dst)
			vec.Affine(dst, dst, -1, 0)
			return
		}
		shapes := block.Scratch()
		vec.Fill(shapes, 0.5/(1-beta))
		draw.Gammas(block.Stream, dst, shapes)
	}, func(dst, inverse, left []float64, normals [][]float64, _ *mc.Block) {
		exactGrowth(dst, inverse, left, normals[0], normals[1])
	}, 2), nil
}
