package stochvol

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// noise is the randomness of one step.
type noise struct {
	dt   float64
	z    []float64 // ΔB/√dt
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
	const gaussNodes = 10
	mean := func(f func(u float64) float64) float64 { return quad.Fixed(f, 0, 1, gaussNodes, nil, 0) }
	kernel := func(u float64) float64 { return math.Exp(-m.OU.Kappa * dt * u) }
	line := func(u float64) float64 { return math.Sqrt(3) * (2*u - 1) }
	l[0] = mean(kernel)
	l[1] = mean(func(u float64) float64 { return kernel(u) * line(u) })
	l[2] = math.Sqrt(mean(func(u float64) float64 { return math.Pow(kernel(u)-l[0]-l[1]*line(u), 2) }))
	return l
}

// newNoise takes a normal for each of the factors.
func (s stepper) newNoise(dt float64, loadings [3]float64, z [][]float64) noise {
	root := math.Sqrt(dt)
	w := s.scale(root, z[1])
	// area = dt·√dt·(z₁/2 + z₂/√12)
	area := s.plus(s.scale(dt*root/2, z[1]), dt*root/math.Sqrt(12), z[2])
	// ou = √dt·(l₀·z₁ + l₁·z₂ + l₂·z₃)
	ou := s.scale(root*loadings[0], z[1])
	ou = s.plus(ou, root*loadings[1], z[2])
	ou = s.plus(ou, root*loadings[2], z[3])
	return noise{dt: dt, z: z[0], w: w, area: area, ou: ou}
}

// join returns the noise of two equal steps taken as one.
func (s stepper) join(a, b noise) noise {
	n := noise{
		dt:   2 * a.dt,
		z:    s.scale(1/math.Sqrt2, s.plus(a.z, 1, b.z)),
		w:    s.plus(a.w, 1, b.w),
		area: s.plus(s.plus(a.area, 1, b.area), a.dt, a.w), // the second step starts a.w higher
	}
	if s.OU != nil {
		n.ou = s.plus(b.ou, math.Exp(-s.OU.Kappa*a.dt), a.ou)
	}
	return n
}
