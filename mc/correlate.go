package mc

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
)

// coupling turns the independent normals of a Joint process into those that its parts need.
type coupling struct {
	// drivers holds each part's, and root the square root of their correlations.
	drivers []direction
	root    *mat.Dense
	// bridges holds factor 1 of each part that Reverts, and bridgeRoots their root on each step.
	bridges     []direction
	bridgeRoots []*mat.Dense
	drifts      []quantoDrift
}

// direction is a unit vector among the factors, from the first on.
type direction struct {
	first    int
	loadings []float64
}

// add adds a multiple of the direction to the normals.
func (d direction) add(normals [][]float64, multiple []float64) {
	for f, loading := range d.loadings {
		vec.AddScaled(normals[d.first+f], normals[d.first+f], multiple, loading)
	}
}

// quantoDrift is the mean that a foreign part's driver has on each step.
type quantoDrift struct {
	direction
	means []float64
}

// newCoupling takes the parts on common steps, and the square root of Correlation.
func (j Joint) newCoupling(parts []Stepper, root *mat.Dense) (*coupling, error) {
	c := &coupling{root: root}
	var first int
	var reverting []int
	for i, part := range parts {
		c.drivers = append(c.drivers, direction{first, part.Driver})
		if part.Reverts && j.isCorrelated(i) {
			c.bridges = append(c.bridges, direction{first + 1, []float64{1}})
			reverting = append(reverting, i)
		}
		first += part.Factors
	}
	if len(reverting) > 1 {
		c.bridgeRoots = perstep.Build(parts[0].Steps, func(length float64) *mat.Dense {
			return j.bridgeRoot(parts, reverting, length)
		})
		if slices.Contains(c.bridgeRoots, nil) {
			return nil, fmt.Errorf("mc: %w: the correlations of the reverting processes over a step", check.ErrNumerical)
		}
	}
	for _, part := range slices.Sorted(maps.Keys(j.Foreign)) {
		means, err := j.quantoMeans(parts, part)
		if err != nil {
			return nil, err
		}
		if means != nil {
			c.drifts = append(c.drifts, quantoDrift{c.drivers[part], means})
		}
	}
	return c, nil
}

// bridgeRoot returns the root of the correlations of some parts' second factors over a step, or nil if there is none.
func (j Joint) bridgeRoot(parts []Stepper, reverting []int, length float64) *mat.Dense {
	correlation := mat.NewSymDense(len(reverting), nil)
	for row, a := range reverting {
		for column, b := range reverting[:row+1] {
			share := overlap(parts[a].Reversion*length, parts[b].Reversion*length)
			correlation.SetSym(row, column, j.Correlation.At(a, b)*share)
		}
	}
	root, _ := correlationRoot(correlation, len(reverting))
	return root
}

// overlap returns the correlation of (1 − exp(−a·u))/a and (1 − exp(−b·u))/b, for u uniform from 0 to 1.
func overlap(a, b float64) float64 {
	if a == b {
		return 1
	}
	return min(rampCovariance(a, b)/math.Sqrt(rampCovariance(a, a)*rampCovariance(b, b)), 1)
}

// rampCovariance returns the covariance of the two functions that overlap describes.
func rampCovariance(a, b float64) float64 {
	// Up to this size, so many nodes reach rounding. Beyond it the closed form does, but for a speed near zero.
	const mild, nodes, least = 8, 20, 1e-6
	if max(math.Abs(a), math.Abs(b)) <= mild {
		mean := func(f func(u float64) float64) float64 { return quad.Fixed(f, 0, 1, nodes, quad.Legendre{}, 0) }
		first := func(u float64) float64 { return u * special.Decay(a*u) }
		second := func(u float64) float64 { return u * special.Decay(b*u) }
		return mean(func(u float64) float64 { return first(u) * second(u) }) - mean(first)*mean(second)
	}
	a, b = math.Copysign(max(math.Abs(a), least), a), math.Copysign(max(math.Abs(b), least), b)
	return (special.Decay(a+b) - special.Decay(a)*special.Decay(b)) / (a * b)
}

// quantoMeans returns −ρ·vol·√length for each step, where vol is that of a part's exchange rate, or nil if ρ is 0.
func (j Joint) quantoMeans(parts []Stepper, part int) ([]float64, error) {
	fx := j.Foreign[part]
	rho := j.Correlation.At(part, fx)
	if rho == 0 {
		return nil, nil
	}
	lognormal, ok := ability.Own[Gaussian](j.Processes[fx])
	if !ok || parts[fx].Reverts {
		field := fmt.Sprintf("mc: Processes[%d], an exchange rate that is correlated with a process of its currency,", fx)
		return nil, check.Invalid(field, fmt.Sprintf("a %T", j.Processes[fx]), "lognormal, and an mc.Gaussian")
	}
	if parts[part].WholeBatch {
		field := fmt.Sprintf("mc: Processes[%d], which is correlated with its currency,", part)
		return nil, check.Invalid(field, fmt.Sprintf("a %T", j.Processes[part]), "one whose paths are independent")
	}
	means := make([]float64, len(parts[part].Steps))
	for k, step := range parts[part].Steps {
		means[k] = -rho * lognormal.VolAt((step.From+step.To)/2) * math.Sqrt(step.Length())
	}
	return means, nil
}

func (j Joint) validateForeign() error {
	for _, part := range slices.Sorted(maps.Keys(j.Foreign)) {
		fx := j.Foreign[part]
		_, isForeignToo := j.Foreign[fx]
		if min(part, fx) < 0 || max(part, fx) >= len(j.Processes) || isForeignToo {
			const allowed = "the indexes of a process, and of another that is not foreign"
			return check.Invalid("mc: an entry of Foreign", fmt.Sprintf("%d: %d", part, fx), allowed)
		}
	}
	return nil
}

// apply couples one step's normals.
func (c *coupling) apply(step int, normals [][]float64) {
	scratch := arena.Get()
	defer scratch.Put()
	mix(normals, c.drivers, c.root, scratch)
	if c.bridgeRoots != nil {
		mix(normals, c.bridges, c.bridgeRoots[step], scratch)
	}
	for _, drift := range c.drifts {
		for f, loading := range drift.loadings {
			row := normals[drift.first+f]
			vec.Affine(row, row, 1, loading*drift.means[step])
		}
	}
}

// mix replaces the normal along each direction by a mixture of them all, and leaves the rest of the factors alone.
func mix(normals [][]float64, directions []direction, root *mat.Dense, scratch *arena.Arena) {
	change := scratch.Take(len(normals[0]))
	// along[i] = direction i · normals
	along := scratch.TakeMany(len(directions), len(normals[0]))
	for i, d := range directions {
		clear(along[i])
		for f, loading := range d.loadings {
			vec.AddScaled(along[i], along[i], normals[d.first+f], loading)
		}
	}
	for i, d := range directions {
		// change = Σₖ root[i, k]·along[k] − along[i]
		vec.Affine(change, along[i], -1, 0)
		for other, weight := range root.RawRowView(i) {
			if weight != 0 {
				vec.AddScaled(change, change, along[other], weight)
			}
		}
		d.add(normals, change)
	}
}

// checkCorrelations checks a matrix's size and entries, but not its eigenvalues.
func checkCorrelations(c mat.Symmetric, n int) error {
	const rounding = 1e-12
	if err := check.Length("mc: Correlation", c.SymmetricDim(), n); err != nil {
		return err
	}
	for row := range n {
		for column := range n {
			least := -1 - rounding
			if row == column {
				least = 1 - rounding
			}
			x := c.At(row, column)
			if !(x >= least && x <= 1+rounding) {
				field := fmt.Sprintf("mc: Correlation[%d, %d]", row, column)
				return check.Invalid(field, x, "from −1 to 1, and 1 on the diagonal")
			}
		}
	}
	return nil
}

// correlationRoot returns the symmetric square root, or nil for a nil matrix.
func correlationRoot(c mat.Symmetric, n int) (*mat.Dense, error) {
	const rounding = 1e-10 // by which an eigenvalue of a singular matrix may be negative
	if check.IsNil(c) {
		return nil, nil
	}
	if err := checkCorrelations(c, n); err != nil {
		return nil, err
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(c, true) {
		return nil, fmt.Errorf("mc: %w: the eigenvalues of Correlation did not converge", check.ErrNumerical)
	}
	values := eigen.Values(nil)
	if values[0] < -rounding {
		const allowed = "at least 0; NearestCorrelation mends a small fault"
		return nil, check.Invalid("mc: the least eigenvalue of Correlation", values[0], allowed)
	}
	// root = vectors·√values·vectorsᵀ
	for i, value := range values {
		values[i] = math.Sqrt(max(value, 0))
	}
	var vectors, root mat.Dense
	eigen.VectorsTo(&vectors)
	root.Product(&vectors, mat.NewDiagDense(n, values), vectors.T())
	return &root, nil
}
