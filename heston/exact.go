package heston

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// PoissonConditioning is Choi and Kwok's scheme, the fastest exact one. It draws the
// variance exactly, then its integral as a series of gamma variables, with an inverse
// Gaussian one for the rest. Steps may be years long; they are cut to at most 20/κ, and by
// default to 400 times the mean variance over ξ².
type PoissonConditioning struct {
	// Terms is the length of the series, at most 100. Zero means 4, or up to 32 for a rough step, and −1 none.
	Terms int
}

// transition is the law of the variance and its integral over one step. Given a
// Poisson count n, with U the sum of the variance at both ends and B = shape + 2n,
// the integral is Σⱼ Gamma(B + Poisson(U·λⱼ))/γⱼ.
type transition struct {
	Model
	dt, shape      float64
	scale, perUnit float64 // v′ = scale·Gamma(shape + n), and n has mean perUnit·v
	terms          int
	rest           moments // of the series after those terms
}

// moments gives a mean and a variance as multiples of U and of B.
type moments struct{ meanU, meanB, varianceU, varianceB float64 }

func (m Model) newTransition(dt float64, terms int) *transition {
	t := &transition{Model: m, dt: dt, terms: terms}
	t.shape = 2 * m.Kappa * m.Theta / (m.Xi * m.Xi)
	t.scale = m.Xi * m.Xi * dt * special.Decay(m.Kappa*dt) / 2
	t.perUnit = math.Exp(-m.Kappa*dt) / t.scale
	t.rest = t.sumAfter(terms)
	return t
}

// term returns λⱼ and 1/γⱼ.
func (t *transition) term(j float64) (rate, size float64) {
	frequency := math.Pi * math.Pi * j * j
	a := t.Kappa * t.dt / 2
	width := t.Xi * t.Xi * t.dt
	return 4 * frequency / (width * (a*a + frequency)), width * t.dt / (2 * (a*a + frequency))
}

// sumAfter sums the series' moments directly, with an integral for the far terms.
// The closed forms would cancel for small κ·dt.
func (t *transition) sumAfter(terms int) (sum moments) {
	add := func(j, weight float64) {
		rate, size := t.term(j)
		sum.meanU += weight * rate * size
		sum.meanB += weight * size
		sum.varianceU += 2 * weight * rate * size * size
		sum.varianceB += weight * size * size
	}
	// The terms after the last are an integral from last + ½, taken in u = 1/j.
	const last = 400
	var nodes, weights [5]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1/(last+0.5))
	for i, u := range nodes {
		add(1/u, weights[i]/(u*u))
	}
	// Euler and Maclaurin's correction to that is a 24th of the slope there.
	add(last+1, 1.0/24)
	add(last, -1.0/24)
	// The smallest terms come first, for the least rounding.
	for j := last; j > terms; j-- {
		add(float64(j), 1)
	}
	return sum
}

// An integrator draws the integral over step k, given the variance at both ends and the Poisson counts, which it
// may overwrite.
type integrator func(k int, t *transition, dst, next, counts []float64, p paths)

// chosenTerms leaves the length of the series to the parameters.
const chosenTerms = -1

// exact returns the stepper that draws the variance exactly.
func (m Model) exact(grid mc.TimeGrid, terms int, integrate integrator) (stepper, []*transition, error) {
	const (
		longest  = 20    // step, in units of 1/κ
		shortest = 1e-30 // years; the transition divides by the step
	)
	m.Xi = max(m.Xi, leastXi)
	s, err := cutSteps(grid, m.stepOfExact, longest/math.Abs(m.Kappa))
	transitions := perstep.Build(s.steps, func(dt float64) *transition {
		length := terms
		if terms == chosenTerms {
			length = m.terms(dt, grid.Dates[len(grid.Dates)-1])
		}
		return m.newTransition(max(dt, shortest), length)
	})
	s.varianceIsExact = true
	s.advance = func(k int, p paths) {
		t := transitions[k]
		counts, next, integral := p.Scratch(), p.Scratch(), p.Scratch()
		t.drawEnd(next, counts, integral, p)
		if p.x != nil {
			integrate(k, t, integral, next, counts, p)
			// drift = ρ/ξ·(v′ − v − κθ·dt + κ·∫v) − ∫v/2
			drift := counts
			vec.AddScaled(drift, next, p.v, -1)
			vec.Affine(drift, drift, m.Rho/m.Xi, -m.Rho/m.Xi*m.Kappa*m.Theta*t.dt)
			vec.AddScaled(drift, drift, integral, m.Rho/m.Xi*m.Kappa-0.5)
			variance := integral
			vec.Affine(variance, integral, m.ownShare(), 0)
			p.movePrice(drift, variance)
		}
		vec.Copy(p.v, next)
	}
	return s, transitions, err
}

// drawEnd draws the Poisson counts and the variance at the end of the step. It overwrites the shapes.
func (t *transition) drawEnd(next, counts, shapes []float64, p paths) {
	vec.Affine(counts, p.v, t.perUnit, 0)
	draw.Poissons(p.Stream, counts, counts)
	vec.Affine(shapes, counts, 1, t.shape)
	draw.Gammas(p.Stream, next, shapes)
	vec.Affine(next, next, t.scale, 0)
}

func (s PoissonConditioning) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	if err := check.Within("heston: Terms", s.Terms, -1, 100); err != nil {
		return stepper{}, err
	}
	terms := max(s.Terms, 0)
	if s.Terms == 0 {
		terms = chosenTerms
	}
	stepper, _, err := m.exact(grid, terms, func(_ int, t *transition, dst, next, counts []float64, p paths) {
		t.series(dst, next, counts, p)
	})
	return stepper, err
}

// series draws the integral by its gamma series. It overwrites the counts.
func (t *transition) series(dst, next, counts []float64, p paths) {
	// ends = U and shapes = B, as in transition
	ends, shapes := p.Scratch(), counts
	vec.AddScaled(ends, p.v, next, 1)
	vec.Affine(shapes, counts, 2, t.shape)

	room := [3][]float64{p.Scratch(), p.Scratch(), p.Scratch()}
	t.drawRest(dst, ends, shapes, room, p)

	// dst += Gamma(B + Poisson(U·λⱼ))/γⱼ
	termShapes, gammas := room[0], room[1]
	for j := 1; j <= t.terms; j++ {
		rate, size := t.term(float64(j))
		vec.Affine(termShapes, ends, rate, 0)
		draw.Poissons(p.Stream, termShapes, termShapes)
		vec.AddScaled(termShapes, termShapes, shapes, 1)
		draw.Gammas(p.Stream, gammas, termShapes)
		vec.AddScaled(dst, dst, gammas, size)
	}
}

// drawRest draws the series after its terms, as an inverse Gaussian of the same mean and variance.
// By Michael, Schucany and Haas's method, that is mean/w or mean·w for a ratio w ≥ 1.
func (t *transition) drawRest(dst, ends, shapes []float64, room [3][]float64, p paths) {
	const leastMean, largest = 1e-150, 1e300 // keep the quotient and the root finite
	mean := dst
	vec.Affine(mean, ends, t.rest.meanU, leastMean)
	vec.AddScaled(mean, mean, shapes, t.rest.meanB)

	// q = variance/2·(zv/mean)²
	q, scaled := room[0], room[1]
	vec.Affine(q, ends, t.rest.varianceU/2, 0)
	vec.AddScaled(q, q, shapes, t.rest.varianceB/2)
	vec.Div(scaled, p.zv, mean)
	vec.Mul(q, q, scaled)
	vec.Mul(q, q, scaled)

	// w = 1 + q + √(q·(q + 2))
	w, root := room[0], room[1]
	vec.Affine(root, q, 1, 2)
	vec.Mul(root, root, q)
	vec.Clamp(root, root, 0, largest)
	vec.Sqrt(root, root)
	vec.AddScaled(w, q, root, 1)
	vec.Affine(w, w, 1, 1)

	// choice = uniform·(1 + w) − 1, which is positive with the probability w/(1 + w) of the smaller value
	choice := room[1]
	p.Stream.Uniforms(choice)
	vec.MulAdd(choice, choice, w, choice)
	vec.Affine(choice, choice, 1, -1)
	smaller, larger := room[2], dst
	vec.Div(smaller, mean, w)
	vec.Mul(larger, mean, w)
	vec.Select(dst, choice, smaller, larger)
}
