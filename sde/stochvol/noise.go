package stochvol

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/vec"
)

// noise is the randomness of one step.
type noise struct {
	dt   float64
	z    []float64 // ΔB/√dt, which only CMT reads
	w    []float64 // ΔW
	area []float64 // ∫(W − W at the start) dt
	ou   []float64 // ∫exp(−κ·time left) dW
}

// loadings expands exp(−κ·time left) in the first two Legendre polynomials of the
// step, and gives the norm of the rest.
func (m Model) loadings(dt float64) (l [3]float64) {
	if m.OU == nil {
		return l
	}
	mean := func(f func(u float64) float64) float64 { return quad.Fixed(f, 0, 1, 10, nil, 0) }
	kernel := func(u float64) float64 { return math.Exp(-m.OU.Kappa * dt * u) }
	line := func(u float64) float64 { return math.Sqrt(3) * (2*u - 1) }
	l[0], l[1] = mean(kernel), mean(func(u float64) float64 { return kernel(u) * line(u) })
	l[2] = math.Sqrt(mean(func(u float64) float64 { return math.Pow(kernel(u)-l[0]-l[1]*line(u), 2) }))
	return l
}

func (s stepper) newNoise(dt float64, loadings [3]float64, z [][]float64) noise {
	root := math.Sqrt(dt)
	return noise{
		dt: dt, z: z[0], w: s.scale(root, z[1]),
		area: s.plus(s.scale(dt*root/2, z[1]), dt*root/math.Sqrt(12), z[2]),
		ou:   s.plus(s.plus(s.scale(root*loadings[0], z[1]), root*loadings[1], z[2]), root*loadings[2], z[3]),
	}
}

// join returns the noise of two equal steps taken as one.
func (s stepper) join(a, b noise) noise {
	n := noise{dt: 2 * a.dt, z: s.scale(1/math.Sqrt2, s.plus(a.z, 1, b.z)), w: s.plus(a.w, 1, b.w), area: s.plus(s.plus(a.area, 1, b.area), a.dt, a.w)}
	if s.OU != nil {
		n.ou = s.plus(b.ou, math.Exp(-s.OU.Kappa*a.dt), a.ou)
	}
	return n
}

// The arithmetic of a stepper returns each result in scratch space, so that the
// schemes read like their formulas.

func (s stepper) at(f Func, y []float64) []float64 {
	dst := s.Scratch()
	f(dst, y)
	return dst
}

func (s stepper) affine(a float64, x []float64, b float64) []float64 {
	dst := s.Scratch()
	vec.Affine(dst, x, a, b)
	return dst
}

func (s stepper) scale(a float64, x []float64) []float64 { return s.affine(a, x, 0) }

// plus returns y + a·x.
func (s stepper) plus(y []float64, a float64, x []float64) []float64 {
	dst := s.Scratch()
	vec.AddScaled(dst, y, x, a)
	return dst
}

func (s stepper) times(x, y []float64) []float64 {
	dst := s.Scratch()
	vec.Mul(dst, x, y)
	return dst
}

func (s stepper) over(x, y []float64) []float64 {
	dst := s.Scratch()
	vec.Div(dst, x, y)
	return dst
}

// root returns √max(a·x, tiny).
func (s stepper) root(a float64, x []float64) []float64 {
	dst := s.scale(a, x)
	vec.Clamp(dst, dst, 1e-200, math.Inf(1))
	vec.Sqrt(dst, dst)
	return dst
}

const difference = 1e-3

func (s stepper) slope(f Func, y []float64) []float64 {
	return s.scale(0.5/difference, s.plus(s.at(f, s.affine(1, y, difference)), -1, s.at(f, s.affine(1, y, -difference))))
}
