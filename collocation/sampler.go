package collocation

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/vec"
)

// Sampler maps draws of a kernel to draws of a law. It is safe for concurrent
// use, with a source for each goroutine.
type Sampler struct {
	law           Law
	support       Interval
	kernel        kernel
	nodes, values []float64
	curve         curve
}

// curve is a map before it is limited to the support.
type curve interface {
	At(x float64) float64
	Map(dst, x []float64)
}

// New builds a sampler. If it cannot meet a Tolerance, the error matches
// riskmc.ErrNumerical and says where it gave up.
func New(law Law, options Options) (*Sampler, error) {
	v, err := newInverter(law)
	if err := cmp.Or(err, options.validate()); err != nil {
		return nil, err
	}
	s := &Sampler{law: law, support: v.Interval, kernel: kernel{options.Kernel}}
	quantiles := []float64{s.kernel.at(-reach), s.kernel.at(0), s.kernel.at(reach)}
	if err := check.Increasing("collocation: the kernel's quantiles", quantiles, check.Finite); err != nil {
		return nil, err
	}
	if options.Tolerance != 0 {
		err = cmp.Or(s.adapt(v, options.Tolerance), law.checkQuantile(options.Tolerance))
	} else {
		err = s.collocate(v, options)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// collocate inverts the law at the options' nodes, and joins the values by a polynomial or by monotone pieces.
func (s *Sampler) collocate(v *inverter, options Options) (err error) {
	s.nodes, err = options.nodes()
	if err != nil {
		return err
	}
	invert := v.virtual
	if options.Monotone {
		s.startAtAtom(v)
		invert = v.quantile
	}
	for _, x := range s.nodes {
		s.values = append(s.values, invert(s.kernel.cdf(x)))
	}
	if options.Monotone && v.Atom > 0 {
		s.values[0] = v.Lower
	}
	orderErr := s.enforceOrder()
	if err := cmp.Or(v.err, orderErr); err != nil {
		return err
	}
	if options.Monotone {
		s.join(s.hermitePieces())
		return nil
	}
	p := polynomial(solve.Interpolate(s.nodes, s.values))
	s.curve = p
	return check.Each("collocation: the polynomial's coefficients", p, check.Finite)
}

// enforceOrder levels out the falls in the values that rounding explains, and refuses any other.
func (s *Sampler) enforceOrder() error {
	const ofValue, ofRange = 1e-9, 1e-14 // the shares of each that count as rounding
	for i := 1; i < len(s.values); i++ {
		rounding := ofValue*math.Abs(s.values[i]) + ofRange*math.Abs(s.values[len(s.values)-1]-s.values[0])
		fall := s.values[i-1] - s.values[i]
		if fall > rounding {
			return check.Invalid("collocation: the fall of the quantile between two nodes", fall,
				"zero; a quantile or a CDF cannot decrease")
		}
		s.values[i] = max(s.values[i], s.values[i-1])
	}
	return nil
}

// Nodes returns copies of the nodes and of the law's quantiles there. A value
// below the support is a virtual point.
func (s *Sampler) Nodes() (x, y []float64) { return slices.Clone(s.nodes), slices.Clone(s.values) }

// At maps one draw of the kernel. A zero Sampler gives NaN.
func (s *Sampler) At(x float64) float64 {
	if s.curve == nil {
		return math.NaN()
	}
	return s.support.clamp(s.curve.At(x))
}

// Map sets dst[i] = At(x[i]). The slices may be the same. It panics if their
// lengths differ.
func (s *Sampler) Map(dst, x []float64) {
	if len(dst) != len(x) {
		panic("collocation: slices of unequal length")
	}
	if s.curve == nil {
		vec.Fill(dst, math.NaN())
		return
	}
	s.curve.Map(dst, x)
	vec.Clamp(dst, dst, s.support.Lower, s.support.Upper)
}

// Rand returns one draw. A nil source means the global one of math/rand/v2.
func (s *Sampler) Rand(source rand.Source) float64 { return s.At(s.kernel.draw(source)) }

// Fill fills dst with draws. It is fastest with an *mc.Stream as the source.
func (s *Sampler) Fill(dst []float64, source rand.Source) {
	for part := range slices.Chunk(dst, 4*arena.Chunk) {
		s.kernel.fill(part, source)
		s.Map(part, part)
	}
}
