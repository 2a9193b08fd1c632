package rating

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/riskmc/riskmc/internal/check"
)

// frailtyGrid is a tensor grid in the logarithms of the frailties. A probability is smooth in those, so a mass
// that falls between nodes is shared among them as a polynomial would be interpolated.
type frailtyGrid struct {
	groups int
	axes   []frailtyAxis // the first varies fastest
}

type frailtyAxis struct {
	group  int
	logs   []float64
	origin int        // the node of a frailty of 1
	shock  *mat.Dense // from a node to each
}

// Outside these logarithms a frailty is as good as zero, or has a probability under 1e-5.
const lowestLog, highestLog = -20, 12

// logRange returns the logarithms that a frailty stays between for some years, but for some number of deviations.
func (f Frailty) logRange(years, deviations float64) (lo, hi float64) {
	// A shock's logarithm has mean ψ(α) − log α, and variance ψ′(α) = ζ(2, α).
	drift := years * (mathext.Digamma(f.Alpha) - math.Log(f.Alpha))
	variance := years * mathext.Zeta(2, f.Alpha)
	reach := deviations * math.Sqrt(variance)
	return max(drift-reach, lowestLog), min(variance/2+reach, highestLog)
}

// newFrailtyGrid returns the grid up to a horizon, for forecasts of some years in all.
func (c *chain) newFrailtyGrid(horizon, years float64) (*frailtyGrid, error) {
	const (
		widest, fewest = 0.5, 10 // cells
		deviations     = 5       // that an axis spans on either side
		mostWork       = 3e9     // entries of generators
	)
	g := &frailtyGrid{groups: len(c.Groups)}

	// The work is that of a generator, at each step and each node.
	states := float64(len(c.Baseline))
	steps := 12 * (years + 1)
	if c.Momentum > 0 {
		states *= float64(freshBlock + int(trends))
		steps = stepsPerMomentum * (years + 1) / min(c.Momentum, 1)
	}
	work := states * states * steps
	for i, group := range c.Groups {
		if group.Frailty.Alpha == 0 {
			continue
		}
		lo, hi := group.Frailty.logRange(math.Floor(horizon)+1, deviations)
		spacing := min(widest, (hi-lo)/fewest)
		a := frailtyAxis{group: i, origin: int(math.Ceil(-lo / spacing))}
		for k := -a.origin; float64(k-1)*spacing < hi; k++ {
			a.logs = append(a.logs, float64(k)*spacing)
		}
		a.shock = group.Frailty.shockShares(len(a.logs), spacing)
		g.axes = append(g.axes, a)
		work *= float64(len(a.logs))
		if work > mostWork && len(g.axes) > 1 {
			what := fmt.Sprintf("too large, with %d frailties", len(g.axes))
			return nil, check.Invalid("rating: the forecast", what, "smaller; simulate a Portfolio of the one firm")
		}
	}
	return g, nil
}

// shockRule returns nodes and weights for the logarithm x of a year's shock. The trapezoid rule is nearly exact for
// its density, exp(α·(x − eˣ)).
func (f Frailty) shockRule() (moves, weights []float64) {
	const widestStep, stepInDeviations = 0.1, 0.3
	// The rule spans some deviations, and for a small α also some e-folds of the tails.
	const deviations, eFolds = 10, 30
	step := min(widestStep, stepInDeviations/math.Sqrt(f.Alpha))
	deviation := 1 / math.Sqrt(f.Alpha)
	lo := max(-deviations*deviation-eFolds/f.Alpha, lowestLog-highestLog)
	hi := math.Log1p(deviations*deviation + eFolds/f.Alpha)
	for x := lo; x < hi; x += step {
		moves = append(moves, x)
		weights = append(weights, math.Exp(f.Alpha*(x-math.Expm1(x))))
	}
	weights[0] /= -math.Expm1(-min(f.Alpha*step, 1)) // the tail beyond it is geometric
	floats.Scale(1/floats.Sum(weights), weights)
	return moves, weights
}

// shockShares returns the shares in which a year's shock moves a mass from each of some nodes to the others.
func (f Frailty) shockShares(nodes int, spacing float64) *mat.Dense {
	const widestHalf = 3 // nodes of the stencil on either side
	moves, weights := f.shockRule()
	shares := mat.NewDense(nodes, nodes, nil)
	for from := range nodes {
		for q, move := range moves {
			at := min(max(float64(from)+move/spacing, 0), float64(nodes-1))
			cell := min(int(at), nodes-2)
			half := min(widestHalf, cell+1, nodes-1-cell) // of the stencil, which stays centred
			// Node j gets the value of its Lagrange polynomial, at the place where the mass lands.
			for j := cell + 1 - half; j <= cell+half; j++ {
				weight := weights[q]
				for k := cell + 1 - half; k <= cell+half; k++ {
					if k != j {
						weight *= (at - float64(k)) / float64(j-k)
					}
				}
				shares.RawRowView(from)[j] += weight
			}
		}
	}
	return shares
}

func (g *frailtyGrid) nodes() (count, first int) {
	count = 1
	for _, a := range g.axes {
		first += count * a.origin
		count *= len(a.logs)
	}
	return count, first
}

func (g *frailtyGrid) at(node, _ int) []float64 {
	values := make([]float64, g.groups+1)
	floats.AddConst(1, values)
	for _, a := range g.axes {
		values[a.group+1] = math.Exp(a.logs[node%len(a.logs)])
		node /= len(a.logs)
	}
	return values
}

// shock moves the masses along one axis after another, since the frailties are independent.
func (g *frailtyGrid) shock(masses [][]float64) {
	stride := 1
	for _, a := range g.axes {
		moved := make([][]float64, len(masses))
		for node := range moved {
			moved[node] = make([]float64, len(masses[node]))
			place := node / stride % len(a.logs)
			for from := range a.logs {
				floats.AddScaled(moved[node], a.shock.At(from, place), masses[node+(from-place)*stride])
			}
		}
		copy(masses, moved)
		stride *= len(a.logs)
	}
}

// drawnFrailties are those of one path, by year.
type drawnFrailties [][]float64

func (drawnFrailties) nodes() (count, first int)  { return 1, 0 }
func (d drawnFrailties) at(_, year int) []float64 { return d[year] }
func (drawnFrailties) shock([][]float64)          {}
