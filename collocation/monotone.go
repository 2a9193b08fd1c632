package collocation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/special"
)

// maxAtomScore leaves room for nodes above an atom that holds nearly everything.
const maxAtomScore = 7.3

func (v *inverter) atomScore() float64 { return min(special.NormalQuantile(v.Atom), maxAtomScore) }

// startAtAtom replaces the nodes inside an atom by one at its edge.
func (s *Sampler) startAtAtom(v *inverter) {
	if v.Atom == 0 {
		return
	}
	score := max(v.atomScore(), -reach)
	const clearance = 0.1 // the least normal score between the edge and the next node
	above := s.kernel.at(score + clearance)
	s.nodes = slices.DeleteFunc(s.nodes, func(x float64) bool { return x < above })
	s.nodes = slices.Insert(s.nodes, 0, s.kernel.at(score))
	if len(s.nodes) == 1 {
		s.nodes = append(s.nodes, s.kernel.at(score+knotSpacing))
	}
}

// hermitePieces takes each slope from the polynomial through five nearby nodes,
// and limits it so that no piece decreases.
func (s *Sampler) hermitePieces() (pieces []cubic.Piece) {
	x, y, n := s.nodes, s.values, len(s.nodes)
	slopes := make([]float64, n)
	for i := range slopes {
		const stencil = 5
		first := max(min(i-stencil/2, n-stencil), 0)
		slopes[i] = newAxis(x[first:min(first+stencil, n)]).slope(y[first:], i-first)
		for j := max(i, 1); j <= min(i+1, n-1); j++ {
			slopes[i] = cubic.Limit(slopes[i], (y[j]-y[j-1])/(x[j]-x[j-1]))
		}
	}
	for i := range n - 1 {
		pieces = append(pieces, cubic.Hermite(x[i], x[i+1], y[i], y[i+1], slopes[i], slopes[i+1]))
	}
	return pieces
}

// adapt picks nodes for a tolerance on the CDF.
func (s *Sampler) adapt(v *inverter, tolerance float64) error {
	// The nodes reach far enough that each tail holds at most a quarter of the tolerance.
	const leastReach = 6
	to := max(leastReach, -special.NormalQuantile(tolerance/4))
	from := max(-to, v.atomScore())
	knots := s.kernel.knots(from, max(to, from+knotSpacing))
	start := knots[0]
	pieces, ok := cubic.Approximation{
		F: func(x float64) float64 {
			if x == start && from > -to { // the edge of an atom
				return v.Lower
			}
			return v.quantile(s.kernel.cdf(x))
		},
		Monotone: true,
		Accept: func(p *cubic.Piece, end, x, y float64) bool {
			return s.kernel.isWithin(tolerance, p, end, x, y)
		},
		MaxPieces: MaxPieces,
	}.Pieces(knots)
	for _, p := range pieces {
		s.addNode(p.From, p.C[0])
	}
	orderErr := s.enforceOrder()
	if err := cmp.Or(v.err, orderErr); err != nil {
		return err
	}
	if !ok {
		reached := s.kernel.cdf(slices.Max(append(s.nodes, start)))
		return fmt.Errorf("collocation: %w: cannot reach a Tolerance of %g: %d pieces got only to probability %.6g; "+
			"the law is rougher or its inverse less accurate than that",
			check.ErrNumerical, tolerance, len(pieces), reached)
	}
	end := knots[len(knots)-1]
	s.addNode(end, pieces[len(pieces)-1].At(end))
	s.join(pieces)
	return nil
}

func (s *Sampler) addNode(x, y float64) {
	s.nodes = append(s.nodes, x)
	s.values = append(s.values, y)
}

// isWithin reports whether a piece, which runs up to end, reaches y within a third of a tolerance of x's probability.
// The margin is for the points that are not tested.
func (k kernel) isWithin(tolerance float64, p *cubic.Piece, end, x, y float64) bool {
	if k.cdf(end)-k.cdf(p.From) <= tolerance/3 {
		return true
	}
	// slack = (tolerance/3)/density, with the density from a central difference
	const stepsInPiece = 16
	step := (end - p.From) / stepsInPiece
	slack := tolerance / 3 * 2 * step / (k.cdf(x+step) - k.cdf(x-step))
	return p.At(max(x-slack, p.From)) <= y && y <= p.At(min(x+slack, end))
}
