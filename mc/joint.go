package mc

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/check"
)

// Joint is several processes on common steps, the shortest that any asks for.
// Its state is theirs, one after another. Each keeps its own law.
type Joint struct {
	Processes []Process
	// Correlation is between the Brownian motions that drive their levels. It may
	// be singular. Nil means independence. If the grid leaves the choice, the steps
	// are short enough to keep the variance of a difference of levels within about 1%.
	// Between Gaussian processes, any step keeps it exactly.
	Correlation mat.Symmetric
	// Foreign maps each process of another currency to that of its exchange rate, by their indexes. Such a
	// process keeps its law under its own currency's measure, so here it gains the drift that their correlation
	// implies. Its level times the exchange rate's then has mean 1.
	Foreign map[int]int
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
	if err := cmp.Or(err, j.validateForeign()); err != nil {
		return joint, nil, err
	}

	// The correlations may need shorter steps than any part does alone.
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
	joint = j.describe(parts)
	// The coupling needs each driver spelt out.
	for i, part := range parts {
		if part.Driver == nil && part.Factors > 0 {
			parts[i].Driver = []float64{1}
		}
	}
	var couple *coupling
	if root != nil && joint.Factors > 0 {
		couple, err = j.newCoupling(parts, root)
		if err != nil {
			return joint, nil, err
		}
	}
	joint.Advance = func(k int, b *Block) {
		if couple != nil {
			couple.apply(k, b.Normals)
		}
		advanceParts(parts, k, b)
	}
	return joint, parts, joint.validate(grid)
}

// describe returns the joint stepper without its Advance.
func (j Joint) describe(parts []Stepper) Stepper {
	// The joint level is the first part's. If that is correlated, it has a share of every driver.
	first := parts[0]
	joint := Stepper{
		Steps: first.Steps, Breaks: first.Breaks,
		Driver: first.Driver, Decorrelation: first.Decorrelation, NotPrice: first.NotPrice,
	}
	_, isForeign := j.Foreign[0]
	joint.HeavyTail = first.HeavyTail && !isForeign
	joint.NoDriver = first.NoDriver || !check.IsNil(j.Correlation) && j.isCorrelated(0)
	for _, part := range parts {
		joint.Initial = append(joint.Initial, part.Initial...)
		joint.Factors += part.Factors
		joint.WholeBatch = joint.WholeBatch || part.WholeBatch
		joint.NotMartingale = joint.NotMartingale || part.NotMartingale
	}
	return joint
}

// advanceParts advances each part on its own rows of a block.
func advanceParts(parts []Stepper, step int, b *Block) {
	state, normals := b.State, b.Normals
	restState, restNormals := state, normals
	for _, part := range parts {
		b.State, restState = restState[:len(part.Initial)], restState[len(part.Initial):]
		b.Normals, restNormals = restNormals[:part.Factors], restNormals[part.Factors:]
		part.Advance(step, b)
	}
	b.State, b.Normals = state, normals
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
				// A step of length dt gets ρ wrong by lost·dt, and the variance is in proportion to 1 − ρ.
				lost := rho * (part.Decorrelation + other.Decorrelation)
				longest = min(longest, tolerance*max(1-rho, nearest)/lost)
			}
		}
	}
	longest = max(longest, shortest)
	tooLong := func(s Step) bool { return s.Length()*float64(max(grid.Refine, 1)) > longest }
	if grid.MaxStep != 0 || !slices.ContainsFunc(parts[0].Steps, tooLong) {
		return parts, nil
	}
	return j.onCommonSteps(grid.WithMaxStep(longest).WithBreaks(parts[0].Breaks...))
}

// onCommonSteps discretizes the processes until they agree on the steps.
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

	// Each chooses its own steps.
	if err := discretizeAll(func(Stepper) bool { return false }); err != nil {
		return nil, err
	}

	// Then each takes the others' breaks.
	for _, part := range parts {
		grid = grid.WithBreaks(part.Breaks...)
	}
	hasBreaks := func(part Stepper) bool { return slices.Equal(part.Breaks, grid.breaks) || len(parts) == 1 }
	if err := discretizeAll(hasBreaks); err != nil {
		return nil, err
	}

	// Then all take the longest step of the one that has the most.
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
			field := fmt.Sprintf("mc: the steps of Processes[%d]", i)
			return nil, check.Invalid(field, "unlike the others'", "from TimeGrid.Steps")
		}
		parts[i].Breaks = grid.breaks
	}
	return parts, nil
}
