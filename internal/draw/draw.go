package draw

import (
	"math"
	"math/rand/v2"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Source gives uniforms in (0, 1) and standard normals, as *mc.Stream does.
type Source interface {
	Uniform() float64
	Normal() float64
	Uniforms(dst []float64)
	Normals(dst []float64)
}

// From adapts any source. Nil means the global one of math/rand/v2.
func From(source rand.Source) Source {
	if check.IsNil(source) {
		return adapter{global{}}
	}
	if native, ok := source.(Source); ok {
		return native
	}
	return adapter{source}
}

type global struct{}

func (global) Uint64() uint64 { return rand.Uint64() }

type adapter struct{ source rand.Source }

func (a adapter) Uniform() float64 { return vec.Uniform(a.source.Uint64()) }
func (a adapter) Normal() float64  { return rand.New(a.source).NormFloat64() }

func (a adapter) Uniforms(dst []float64) {
	for i := range dst {
		dst[i] = a.Uniform()
	}
}

func (a adapter) Normals(dst []float64) {
	half := len(dst) / 2
	words := vec.Words(dst)
	for i := range words[:2*half] {
		words[i] = a.source.Uint64()
	}
	vec.Normals(dst[:half], dst[half:2*half])
	if len(dst) > 2*half {
		dst[2*half] = a.Normal()
	}
}

// Gamma draws from the gamma law of unit scale, by Marsaglia and Tsang's method.
// A shape of zero gives zero.
func Gamma(s Source, shape float64) float64 {
	if shape < 1 {
		return Gamma(s, shape+1) * math.Exp(math.Log(s.Uniform())/shape)
	}
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		z := s.Normal()
		u := s.Uniform()
		v := 1 + c*z
		// The paper's squeeze, 1 − 0.0331·z⁴, spares most candidates the logarithms.
		if v > 0 && (u < 1-0.0331*z*z*z*z || accept(d, c*z, z, u)) {
			return d * v * v * v
		}
	}
}

// accept is the full test of a gamma candidate d·(1 + e)³: log u ≤ z²/2 + d·(1 − v + log v), for v = (1 + e)³.
func accept(d, e, z, u float64) bool {
	return e > -1 && !(math.Log(u) > z*z/2+d*(3*math.Log1p(e)-e*(3+e*(3+e))))
}

// Gammas is Gamma for each of the shapes, on the vector kernels. The slices must differ.
func Gammas(s Source, dst, shapes []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	rows := scratch.TakeMany(4, len(dst))
	d, z, u, e := rows[0], rows[1], rows[2], rows[3]

	// Shapes under 1 are raised by 1, so d = shape − 1/3, plus 1 where 1 − shape > 0.
	shortfall, raisedD := u, e // rows that are free until the draws
	vec.Affine(shortfall, shapes, -1, 1)
	vec.Affine(d, shapes, 1, -1.0/3)
	vec.Affine(raisedD, d, 1, 1)
	vec.Select(d, shortfall, raisedD, d)
	vec.Ramp(shortfall, shortfall, 1, 0, 1)
	anyRaised := vec.Sum(shortfall) > 0

	// Each candidate is d·(1 + e)³, for e = z/√(9d).
	s.Normals(z)
	s.Uniforms(u)
	vec.Affine(e, d, 9, 0)
	vec.Sqrt(e, e)
	vec.Div(e, z, e)
	for i := range dst {
		v := 1 + e[i]
		square := z[i] * z[i]
		dst[i] = d[i] * v * v * v
		// The logarithm of the acceptance ratio is at least −z²e²/12 for e ≥ 0,
		// and that over 1 + e otherwise.
		needsTest := (1-u[i])*(v+1-math.Abs(e[i])) <= square*e[i]*e[i]/6
		if needsTest && !accept(d[i], e[i], z[i], u[i]) {
			dst[i] = Gamma(s, d[i]+1.0/3)
		}
	}
	if anyRaised {
		lowerShapes(s, dst, shapes, u, e)
	}
}

// lowerShapes turns draws of shape + 1 into draws of the shape, where that is under 1. It overwrites the last two
// slices.
func lowerShapes(s Source, draws, shapes, lowered, shortfall []float64) {
	// lowered = draw·U^(1/shape)
	s.Uniforms(lowered)
	vec.Log(lowered, lowered)
	vec.Div(lowered, lowered, shapes)
	vec.MulExp(lowered, draws, lowered, 1, 0)
	vec.Affine(shortfall, shapes, -1, 1)
	vec.Select(draws, shortfall, lowered, draws)
}
