package score

import (
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/special"
)

// Law is a market.Smile: that of a level with mean 1, which may have an atom at zero.
type Law interface {
	CDF(x float64) float64
	Quantile(p float64) float64
	Prob(x float64) float64
}

// Reach is the last score. The probability past it, 2e-10, is about as small as a transform can tell.
const Reach = 6.25

// Quantiles returns a law's, at some number of nodes to each unit of score. They are good to about 1e-7 of its spread
// in the middle, and less where paths are rare. It inverts the law a dozen times, and otherwise only evaluates it.
func Quantiles(law Law, nodes int) (cubic.Even, error) {
	t, err := tabulate(law)
	if err != nil {
		return cubic.Even{}, err
	}
	return t.sample(nodes), nil
}

// UnevenQuantiles is Quantiles on knots of the law's own. They follow the corner where it leaves an atom.
func UnevenQuantiles(law Law) (*cubic.Table, error) {
	t, err := tabulate(law)
	if err != nil {
		return nil, err
	}
	if t.pieces == nil { // the atom is all that can be seen
		return cubic.Linear([]float64{0}, []float64{0}), nil
	}
	return cubic.New(t.pieces, Reach), nil
}

func tabulate(law Law) (*tabulation, error) {
	t := &tabulation{law: law}
	start := -Reach // the score under which the quantile is zero
	atom := law.CDF(0)
	if atom > special.NormalCDF(-Reach) {
		start = min(special.NormalQuantile(min(atom, 1)), Reach)
	}

	// Invert the law at a few evenly spaced scores, and then refine between them.
	const pieces = 10
	var knots [pieces + 1]knot
	for i := range knots {
		z := start + (Reach-start)*float64(i)/pieces
		x := 0.0
		if i > 0 || start == -Reach {
			x = max(law.Quantile(special.NormalCDF(z)), knots[max(i-1, 0)].x)
		}
		if !check.IsFinite(x) {
			p := special.NormalCDF(z)
			return nil, fmt.Errorf("%w: the smile's quantile at %.3g is %v", check.ErrNumerical, p, x)
		}
		knots[i] = t.knot(z, x)
	}
	t.spread = min(knots[pieces/2+1].x-knots[pieces/2-1].x, 1)
	for i := range pieces {
		t.cover(knots[i], knots[i+1], 0)
	}
	return t, nil
}

// sample reads the pieces at even nodes, and keeps the result from falling. It is zero before the start.
func (t *tabulation) sample(nodes int) cubic.Even {
	table := cubic.Even{From: -Reach, Step: 1 / float64(nodes), Values: make([]float64, int(2*Reach*float64(nodes))+1)}
	var piece int
	var highest float64
	for i := range table.Values {
		z := table.Node(i)
		for piece+1 < len(t.pieces) && t.pieces[piece+1].From <= z {
			piece++
		}
		if len(t.pieces) > 0 && z >= t.pieces[0].From {
			highest = max(highest, t.pieces[piece].At(z))
		}
		table.Values[i] = highest
	}
	return table
}

// tabulation builds the quantile from cubic pieces.
type tabulation struct {
	law    Law
	spread float64 // of the middle of the law, and the unit of the tolerance
	pieces []cubic.Piece
}

// knot is a score, its quantile, and the slope there. That is infinite where the law has no mass.
type knot struct{ z, x, slope float64 }

func (t *tabulation) knot(z, x float64) knot {
	density := t.law.Prob(x)
	if !(density > 0) {
		return knot{z, x, math.Inf(1)}
	}
	return knot{z, x, special.NormalPDF(z) / density}
}

// between returns the cubic through two knots, with their slopes limited so that it is monotone.
func between(a, b knot) cubic.Piece {
	secant := (b.x - a.x) / (b.z - a.z)
	return cubic.Hermite(a.z, b.z, a.x, b.x, cubic.Limit(a.slope, secant), cubic.Limit(b.slope, secant))
}

// cover adds the pieces between two knots. It cuts them in two where the cubic guesses that the middle is.
func (t *tabulation) cover(a, b knot, depth int) {
	// The cut leaves a sixteenth of the error that it shows. A rough law may pass at one point by chance, so
	// pieces where paths are common are cut regardless, down to a width.
	const (
		tolerance         = 1e-6           // of the spread
		common            = 3.5            // the score within which paths are
		widest, narrowest = 0.4, 1.0 / 256 // pieces, in scores
		deepest           = 24             // cuts
	)
	if b.z <= a.z {
		return
	}
	whole := between(a, b)
	x := whole.At((a.z + b.z) / 2)
	z := special.NormalQuantile(t.law.CDF(x))
	if !(z > a.z && z < b.z) && depth < deepest && b.z-a.z > widest { // an atom, or a stretch with no mass
		z = (a.z + b.z) / 2
		x = min(max(t.law.Quantile(special.NormalCDF(z)), a.x), b.x)
	}
	if !(z > a.z && z < b.z) || math.IsNaN(x) {
		t.pieces = append(t.pieces, whole)
		return
	}
	middle := t.knot(z, x)
	// A miss counts by the root of how often paths come there.
	miss := math.Abs(whole.At(z)-x) * math.Exp(-z*z/4)
	isRough := miss > tolerance*t.spread || math.Abs(z) < common && b.z-a.z > widest
	leavesZero := a.x == 0 // the quantile has a corner there, which needs narrower pieces
	if isRough && (b.z-a.z > narrowest || leavesZero) && depth < deepest {
		t.cover(a, middle, depth+1)
		t.cover(middle, b, depth+1)
		return
	}
	t.pieces = append(t.pieces, between(a, middle), between(middle, b))
}
