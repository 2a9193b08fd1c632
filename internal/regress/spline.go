package regress

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
)

// order is the number of cubic B-splines that are not zero at a point.
const order = 4

// spline is a basis of cubic B-splines that goes on linearly past its outer knots.
// Cell k has k knots at or below it.
type spline struct {
	knots []float64
	// offsets map a point to its distance into its cell, in cell widths.
	offsets []vec.Cubic
	// basis holds each cell's B-splines, as polynomials in the offset.
	basis [][order]vec.Cubic
}

// size returns the number of B-splines.
func (s *spline) size() int { return len(s.knots) + order - 2 }

// first returns the first B-spline that is not zero in a cell.
func (s *spline) first(cell int) int { return min(max(cell-1, 0), len(s.knots)-2) }

// knot returns knot k, where the outer ones repeat for ever.
func (s *spline) knot(k int) float64 { return s.knots[min(max(k, 0), len(s.knots)-1)] }

// site returns where B-spline b sits: a line has its own values there as coefficients.
func (s *spline) site(b int) float64 { return (s.knot(b-2) + s.knot(b-1) + s.knot(b)) / 3 }

// placeKnots puts knots at the quantiles of equally spaced normal scores, which serves
// the tails better than equal counts. It leaves some paths beyond each end.
func placeKnots(x []float64, width float64, beyond int) (knots []float64) {
	const (
		mostKnots  = 32   // Locate compares with each
		sampleSize = 1024 // for the knots in the bulk
		tail       = 64   // one path in so many is in each tail
	)
	n := float64(len(x))
	count := min(max(int(0.8*math.Cbrt(n)), 2), mostKnots)
	reach := -special.NormalQuantile(min(float64(beyond)/n, 0.25))
	bulk := sorted(x, sampleSize)
	// The tails need every path in them.
	var low, high []float64
	lowEdge, highEdge := bulk[len(bulk)/tail], bulk[len(bulk)-1-len(bulk)/tail]
	for _, value := range x {
		if value < lowEdge {
			low = append(low, value)
		} else if value > highEdge {
			high = append(high, value)
		}
	}
	slices.Sort(low)
	slices.Sort(high)

	for k := range count {
		probability := special.NormalCDF(reach * (2*float64(k)/float64(count-1) - 1))
		knot := bulk[int(probability*float64(len(bulk)))]
		below := int(probability * n) // paths
		above := len(x) - below
		if below < len(low) {
			knot = low[below]
		} else if above <= len(high) {
			knot = high[len(high)-above]
		}
		const distinct = 1e-4 // in widths; closer knots are an atom
		if k == 0 || knot-knots[len(knots)-1] > distinct*width {
			knots = append(knots, knot)
		}
	}
	if len(knots) == 1 {
		knots = append(knots, knots[0]+max(width, math.Abs(knots[0]), leastWidth))
	}
	return knots
}

func newSpline(knots []float64) *spline {
	last := len(knots)
	s := &spline{knots: knots, offsets: make([]vec.Cubic, last+1), basis: make([][order]vec.Cubic, last+1)}
	for cell := 1; cell < last; cell++ {
		left, width := knots[cell-1], knots[cell]-knots[cell-1]
		s.offsets[cell] = vec.Cubic{-left / width, 1 / width}
		s.basis[cell] = s.pieces(cell - 1)
	}
	// The outer cells have the tangents of their neighbours, at the offsets 0 and 1.
	s.offsets[0], s.offsets[last] = s.offsets[1], s.offsets[last-1]
	for b := range order {
		p, q := s.basis[1][b], s.basis[last-1][b]
		s.basis[0][b] = vec.Cubic{p[0], p[1]}
		s.basis[last][b] = vec.Cubic{q[0] - q[2] - 2*q[3], q[1] + 2*q[2] + 3*q[3]}
	}
	return s
}

// pieces returns the B-splines between knots k and k + 1, by de Boor's recurrence.
func (s *spline) pieces(k int) [order]vec.Cubic {
	left, width := s.knots[k], s.knots[k+1]-s.knots[k]
	pieces := [order]vec.Cubic{{1}}
	for degree := 1; degree < order; degree++ {
		var raised [order]vec.Cubic
		for b, piece := range pieces[:degree] {
			// Each piece gives the share (x − from)/(to − from) to the next, and keeps the rest.
			from, to := s.knot(k+b+1-degree), s.knot(k+b+1)
			level, slope := (left-from)/(to-from), width/(to-from)
			for power, c := range piece[:degree] {
				raised[b+1][power] += level * c
				raised[b+1][power+1] += slope * c
				raised[b][power] += (1 - level) * c
				raised[b][power+1] -= slope * c
			}
		}
		pieces = raised
	}
	return pieces
}

// curve returns, for each cell, the sum of the B-splines times their coefficients.
func (s *spline) curve(coefficient func(b int) float64) []vec.Cubic {
	pieces := make([]vec.Cubic, len(s.basis))
	for cell, basis := range s.basis {
		for b, piece := range basis {
			weight := coefficient(s.first(cell) + b)
			for power, c := range piece {
				pieces[cell][power] += weight * c
			}
		}
	}
	return pieces
}
