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
	const lowest, highest = 1e-100, 1e300 // which keep the power finite
	vec.Clamp(logs, level, lowest, highest)
	vec.Log(logs, logs)
	vec.MulExp(deviation, deviation, logs, beta-1, 0)
}

// lognormal is the step for β = 1: level ← level·exp(deviation·(z − deviation/2)).
var lognormal = Step{1, func(level, deviation []float64, normals [][]float64, _ *mc.Block) {
	exponent := normals[0]
	vec.AddScaled(exponent, normals[0], deviation, -0.5)
	vec.Mul(exponent, exponent, deviation)
	vec.MulExp(level, level, exponent, 1, 0)
}}

// Euler returns Euler's step: level ← max(level + deviation·level^β·z, 0).
func Euler(beta float64) (Step, error) {
	return Step{1, func(level, deviation []float64, normals [][]float64, block *mc.Block) {
		Localize(deviation, level, beta, block)
		vec.Mul(deviation, deviation, normals[0])
		vec.MulAdd(level, level, deviation, level)
		vec.Ramp(level, level, 1, 0, 1)
	}}, nil
}

// A gammaDraw sets dst to draws of G, whose law is Gamma(1/(2b)). A path is absorbed if 2G ≥ R².
type gammaDraw func(dst []float64, normals [][]float64, block *mc.Block)

// A growthDraw sets dst to the survivors' (R′/R)², given the inverse 1/R and the share 1 − 2G/R² that is left.
type growthDraw func(dst, inverse, left []float64, normals [][]float64, block *mc.Block)

// radial returns the step that first decides absorption, and then moves the survivors' radius.
func radial(beta float64, factors int, drawGamma gammaDraw, drawGrowth growthDraw) Step {
	const (
		largestInverse          = 1e100         // its square is finite
		leastGrowth, mostGrowth = 1e-300, 1e300 // their logarithms are finite
	)
	b := 1 - beta
	return Step{factors, func(level, deviation []float64, normals [][]float64, block *mc.Block) {
		// 1/R = b·deviation·level^(β − 1), in the room of the deviation
		Localize(deviation, level, beta, block)
		inverse := deviation
		vec.Affine(inverse, deviation, b, 0)
		vec.Clamp(inverse, inverse, 0, largestInverse)

		// left = max(1 − 2G/R², 0)
		left := block.Scratch()
		growth := block.Scratch()
		drawGamma(left, normals, block)
		vec.Mul(left, left, inverse)
		vec.Mul(left, left, inverse)
		vec.Ramp(left, left, -2, 1, 1)

		// level ← level·growth^(1/(2b)) where anything is left, and 0 elsewhere
		drawGrowth(growth, inverse, left, normals, block)
		vec.Clamp(growth, growth, leastGrowth, mostGrowth)
		survivors := growth
		vec.Log(survivors, growth)
		vec.MulExp(survivors, level, survivors, 0.5/b, 0)
		vec.Select(level, left, survivors, left)
	}}
}

// exactGrowth is the squared length of (√left, 0) + (z₀, z₁)/R. It overwrites z₁.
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
	drawGamma := func(dst []float64, _ [][]float64, block *mc.Block) {
		if beta == 0.5 { // the gamma law is then exponential
			block.Stream.Uniforms(dst)
			vec.Log(dst, dst)
			vec.Affine(dst, dst, -1, 0)
			return
		}
		shapes := block.Scratch()
		vec.Fill(shapes, 0.5/(1-beta))
		draw.Gammas(block.Stream, dst, shapes)
	}
	drawGrowth := func(dst, inverse, left []float64, normals [][]float64, _ *mc.Block) {
		exactGrowth(dst, inverse, left, normals[0], normals[1])
	}
	const factors = 2
	return radial(beta, factors, drawGamma, drawGrowth), nil
}
