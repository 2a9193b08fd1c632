package sabr

import (
	"math"

	"github.com/riskmc/riskmc/cev/internal/bessel"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// advance takes one step: σ first, and then X given the path of σ.
func (p shifted) advance(average *average, dt float64, b *mc.Block) {
	x, sigma := b.State[0], b.State[1]
	z, other := b.Normals[p.step.Factors], b.Normals[p.step.Factors+1]

	// rms is that of σ/α over the step, and change is ν·∫σ/α dZ.
	rms, change := b.Scratch(), b.Scratch()
	average.draw(rms, z, other, b)
	vec.Sqrt(rms, rms)
	vec.Mul(rms, rms, sigma)
	vec.Affine(change, sigma, -1, 0)
	// σ ← σ·exp(width·z − width²/2), and change = the new σ less the old
	width := p.Nu * math.Sqrt(dt)
	vec.MulExp(sigma, sigma, z, width, -width*width/2)
	vec.AddScaled(change, change, sigma, 1)

	ownRoot := math.Sqrt(dt * p.ownShare())
	deviation := rms // of the rest of the move, once rms is scaled to it
	if p.isUnbounded() {
		// x += ρ·α/ν·change + deviation·normal
		vec.AddScaled(x, x, change, p.Rho*p.Alpha/p.Nu)
		vec.Affine(deviation, rms, p.Alpha*ownRoot, 0)
		vec.MulAdd(x, deviation, b.Normals[0], x)
		return
	}
	vec.Ramp(x, x, 1, 0, 1) // a shift may have left it a rounding under zero
	if p.Law == Islah {
		vec.Affine(deviation, rms, p.vol()*ownRoot, 0)
		p.advanceIslah(x, deviation, change, b)
		return
	}
	if p.Rho != 0 {
		p.moveWithVol(x, sigma, rms, change, dt, b)
	}
	vec.Affine(deviation, rms, p.vol()*math.Sqrt(dt), 0)
	p.step.Advance(x, deviation, b.Normals, b)
}

// moveWithVol multiplies x by the exponential martingale of the part that Z drives, at the local volatility of the
// step's start:
//
//	exp(local·change/ν − (local·rms)²·dt/2),    local = kept·ρ·vol·x^(β − 1)
//
// Near zero, all of that would leave the mean to paths that are never seen. So only a share of ρ is kept there. It
// scales rms down to what is left for the exact step.
func (p shifted) moveWithVol(x, sigma, rms, change []float64, dt float64, b *mc.Block) {
	local, kept, spare := b.Scratch(), b.Scratch(), b.Scratch()
	vec.Fill(local, p.Rho*p.vol())
	bessel.Localize(local, x, p.Beta, b)

	// kept = min(1, widest/((1 − β)·the deviation at the start))
	const widest = 0.5                     // which gives the least error on steep skews
	vec.AddScaled(kept, sigma, change, -1) // σ/α at the start
	vec.Mul(kept, kept, local)
	vec.Affine(kept, kept, math.Copysign(math.Sqrt(dt)*(1-p.Beta)/widest, p.Rho), 0)
	vec.Clamp(kept, kept, 1, math.Inf(1))
	ones := spare
	vec.Fill(ones, 1)
	vec.Div(kept, ones, kept)
	vec.Mul(local, local, kept)

	// x ← x·exp(exponent/ν),    exponent = local·(change − ν·local·rms²·dt/2)
	exponent := spare
	vec.Mul(exponent, rms, rms)
	vec.Mul(exponent, exponent, local)
	vec.AddScaled(exponent, change, exponent, -p.Nu*dt/2)
	vec.Mul(exponent, exponent, local)
	vec.MulExp(x, x, exponent, 1/p.Nu, 0)

	// rms ← rms·√(1 − (kept·ρ)²)
	vec.Mul(kept, kept, kept)
	vec.Ramp(kept, kept, -p.Rho*p.Rho, 1, 1)
	vec.Sqrt(kept, kept)
	vec.Mul(rms, rms, kept)
}

// advanceIslah moves y = x^(1 − β) by its share of the change in σ, and then as a Bessel process of another dimension.
// Over its start, y^(1/power) is then a CEV process. It overwrites the deviation of the rest of the move.
func (p shifted) advanceIslah(x, deviation, change []float64, b *mc.Block) {
	const tiniest = 1e-300 // keeps logarithms and quotients finite
	power := 1 - p.Beta
	raise := func(dst, x []float64, exponent float64) { // which keeps zero
		logs := b.Scratch()
		vec.Clamp(logs, x, tiniest, 1/tiniest)
		vec.Log(logs, logs)
		vec.Affine(logs, logs, exponent, 0)
		vec.Exp(logs, logs)
		vec.Select(dst, x, logs, x)
	}

	// y = max(x^power + power·ρ·vol/ν·change, 0), and an absorbed path stays at 0
	y, growth := b.Scratch(), b.Scratch()
	raise(y, x, power)
	vec.AddScaled(y, y, change, power*p.Rho*p.vol()/p.Nu)
	vec.Select(y, x, y, x)
	vec.Ramp(y, y, 1, 0, 1)

	// y ← y·growth^p.power, where growth takes a CEV step from 1 with the deviation over y·p.power/power
	divisor := growth
	vec.Affine(divisor, y, p.power/power, tiniest)
	vec.Div(deviation, deviation, divisor)
	vec.Fill(growth, 1)
	p.step.Advance(growth, deviation, b.Normals, b)
	raise(growth, growth, p.power)
	vec.Mul(y, y, growth)
	raise(x, y, 1/power)
}
