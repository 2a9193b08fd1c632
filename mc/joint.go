package mc

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// Joint is several processes on common steps, the shortest that any asks for.
// Its state is theirs, one after another. Each keeps its own law.
type Joint struct {
	Processes []Process
	// Correlation is between the Brownian motions that drive their levels. It may
	// be singular. Nil means independence. If the grid leaves the choice, the steps
	// are short enough to keep the variance of a difference of levels within about 1%.
	Correlation mat.Symmetric
}

// Discretize makes it a Process.
func (j Joint) Discretize(grid TimeGrid) (Stepper, error) {
	joint, _, err := j.Parts(grid)
	return joint, err
}

// Parts is Discretize, and also returns each process's own stepper.
func (j Joint) Parts(grid TimeGrid) (joint Stepper, parts []Stepper, err error) {
	if err := check.Within("mc: the number of Processes", len(j.Processes), 1, maxWidth); err != nil {
		return joint, nil, err
	}
	root, err := correlationRoot(j.Correlation, len(j.Processes))
	if err != nil {
		return joint, nil, err
	}
	parts, err = j.onCommonSteps(grid)
	if err == nil && root != nil {
		parts, err = j.correlated(parts, grid)
	}
	if err != nil {
		return joint, nil, err
	}
	if len(parts) == 1 {
		return parts[0], parts, nil
	}
	// The joint level is the first part's. If that is correlated, it has a share of every driver.
	first := parts[0]
	joint = Stepper{Steps: first.Steps, Driver: first.Driver, Decorrelation: first.Decorrelation, NotPrice: first.NotPrice}
	joint.NoDriver = first.NoDriver || root != nil && j.isCorrelated(0)
	for i, part := range parts {
		if part.Driver == nil && part.Factors > 0 {
			parts[i].Driver = []float64{1}
		}
		joint.Initial = append(joint.Initial, part.Initial...)
		joint.Breaks = append(joint.Breaks, part.Breaks...)
		joint.Factors += part.Factors
		joint.WholeBatch = joint.WholeBatch || part.WholeBatch
		joint.NotMartingale = joint.NotMartingale || part.NotMartingale
	}
	joint.Advance = func(k int, b *Block) {
		if root != nil {
			correlate(b, parts, root)
		}
		state, normals := b.State, b.Normals
		restState, restNormals := state, normals
		for _, part := range parts {
			b.State, restState = restState[:len(part.Initial)], restState[len(part.Initial):]
			b.Normals, restNormals = restNormals[:part.Factors], restNormals[part.Factors:]
			part.Advance(k, b)
		}
		b.State, b.Normals = state, normals
	}
	return joint, parts, joint.validate(grid)
}

func (j Joint) isCorrelated(i int) bool {
	for other := range j.Processes {
		if other != i && j.Correlation.At(i, other) != 0 {
			return true
		}
	}
	return false
}

// correlated refuses parts that cannot carry their correlations, and returns the others on steps
// that are short enough for them.
func (j Joint) correlated(parts []Stepper, grid TimeGrid) ([]Stepper, error) {
	const (
		tolerance = 0.01      // on the variance of the difference of two drivers, or of their sum
		nearest   = 0.02      // to ±1; no step is short enough for a perfect correlation
		shortest  = 1.0 / 730 // years
	)
	longest := math.Inf(1)
	for i, part := range parts {
		if (part.NoDriver || part.Factors == 0) && j.isCorrelated(i) {
			field := fmt.Sprintf("mc: Processes[%d]", i)
			what := fmt.Sprintf("a %T that has no factors to drive its level", j.Processes[i])
			return nil, check.Invalid(field, what, "another model or scheme, to carry a Correlation")
		}
		for k, other := range parts[:i] {
			rho := math.Abs(j.Correlation.At(i, k))
			if rho > 0 {
				longest = min(longest, tolerance*max(1-rho, nearest)/(rho*(part.Decorrelation+other.Decorrelation)))
			}
		}
	}
	longest = max(longest, shortest)
	tooLong := func(s Step) bool { return s.Length()*float64(max(grid.Refine, 1)) > longest }
	if grid.MaxStep != 0 || !slices.ContainsFunc(parts[0].Steps, tooLong) {
		return parts, nil
	}
	return j.onCommonSteps(grid.WithMaxStep(longest))
}

func (j Joint) onCommonSteps(grid TimeGrid) ([]Stepper, error) {
	parts := make([]Stepper, len(j.Processes))
	// discretizeAll passes over the parts that need no change.
	discretizeAll := func(isDone func(part Stepper) bool) (err error) {
		for i := 0; i < len(parts) && err == nil; i++ {
			if !isDone(parts[i]) {
				parts[i], err = discretize(j.Processes[i], grid)
			}
		}
		return err
	}
	if err := discretizeAll(func(Stepper) bool { return false }); err != nil {
		return nil, err
	}
	for _, part := range parts {
		grid = grid.WithBreaks(part.Breaks...)
	}
	hasBreaks := func(part Stepper) bool { return slices.Equal(part.Breaks, grid.breaks) }
	if err := discretizeAll(hasBreaks); err != nil {
		return nil, err
	}

	finest := slices.MaxFunc(parts, func(a, b Stepper) int { return len(a.Steps) - len(b.Steps) }).Steps
	grid.MaxStep = 0
	for _, step := range finest {
		grid.MaxStep = max(grid.MaxStep, step.Length()*float64(max(grid.Refine, 1)))
	}
	isCommon := func(part Stepper) bool { return slices.Equal(part.Steps, finest) }
	if err := discretizeAll(isCommon); err != nil {
		return nil, err
	}
	for i, part := range parts {
		if !isCommon(part) {
			return nil, check.Invalid(fmt.Sprintf("mc: the steps of Processes[%d]", i), "unlike the others'", "from TimeGrid.Steps")
		}
	}
	return parts, nil
}

// correlate replaces each process's driving normal by a mixture of them all,
// and leaves the rest of its factors alone.
func correlate(b *Block, parts []Stepper, root *mat.Dense) {
	scratch := arena.Get()
	defer scratch.Put()
	change, drivers := scratch.Take(b.Len()), scratch.TakeMany(len(parts), b.Len())
	normals := b.Normals
	for i, part := range parts {
		clear(drivers[i])
		for f, loading := range part.Driver {
			vec.AddScaled(drivers[i], drivers[i], normals[f], loading)
		}
		normals = normals[part.Factors:]
	}
	normals = b.Normals
	for i, part := range parts {
		vec.Affine(change, drivers[i], -1, 0)
		for other, weight := range root.RawRowView(i) {
			vec.AddScaled(change, change, drivers[other], weight)
		}
		for f, loading := range part.Driver {
			vec.AddScaled(normals[f], normals[f], change, loading)
		}
		normals = normals[part.Factors:]
	}
}

// correlationRoot returns the symmetric square root, or nil for a nil matrix.
func correlationRoot(c mat.Symmetric, n int) (*mat.Dense, error) {
	if dense, ok := c.(*mat.SymDense); c == nil || ok && dense == nil {
		return nil, nil
	}
	if err := check.Length("mc: Correlation", c.SymmetricDim(), n); err != nil {
		return nil, err
	}
	for i := range n * n {
		lo := -1.0
		if i/n == i%n {
			lo = 1 - 1e-12
		}
		if x := c.At(i/n, i%n); !(x >= lo && x <= 1+1e-12) {
			return nil, check.Invalid(fmt.Sprintf("mc: Correlation[%d, %d]", i/n, i%n), x, "from −1 to 1, and 1 on the diagonal")
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(c, true) {
		return nil, fmt.Errorf("mc: %w: the eigenvalues of Correlation did not converge", check.ErrNumerical)
	}
	values := eigen.Values(nil)
	if values[0] < -1e-10 {
		return nil, check.Invalid("mc: the least eigenvalue of Correlation", values[0], "at least 0")
	}
	for i, value := range values {
		values[i] = math.Sqrt(max(value, 0))
	}
	var vectors, root mat.Dense
	eigen.VectorsTo(&vectors)
	root.Product(&vectors, mat.NewDiagDense(n, values), vectors.T())
	return &root, nil
}
