package scenario

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// leftOut is the offset of a part that is not simulated.
const leftOut = -1

// Simulation is a job's joint process, discretized once for all of its runs.
type Simulation struct {
	Grid    mc.TimeGrid
	Stepper mc.Stepper
	Parts   []mc.Stepper
	// Layout says what each part is. Rates is the part of the base's, or NoPart.
	Layout     []Part
	Currencies []Currency
	Rates      int

	joint       mc.Joint
	offsets     []int // of each part's state
	marketWidth int   // the number of the parts' state variables
	noise       int   // the number of independent normals that follow them
	done        <-chan struct{}
}

// NewSimulation discretizes a world on some dates. Each date also gets a number of
// independent normals, as Block.Noise.
func NewSimulation(ctx context.Context, world *World, dates []float64, noise int) (*Simulation, error) {
	sim := &Simulation{
		Grid:       world.Grid,
		Layout:     world.Parts(),
		Currencies: world.Currencies,
		Rates:      world.Currencies[Base].RatesPart,
		noise:      noise,
		done:       ctx.Done(),
	}
	sim.Grid.Dates = dates
	var all []int
	for i, part := range sim.Layout {
		sim.joint.Processes = append(sim.joint.Processes, part.Process)
		all = append(all, i)
	}
	sim.joint.Correlation = world.Correlation
	sim.joint.Foreign = sim.foreign(all)

	stepper, parts, err := sim.joint.Parts(sim.Grid.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	// The joint state is each part's variables in turn, and then the noise.
	for i, part := range parts {
		if err := sim.checkPart(i, part); err != nil {
			return nil, err
		}
		sim.offsets = append(sim.offsets, sim.marketWidth)
		sim.marketWidth += len(part.Initial)
	}
	sim.Stepper = sim.withNoise(stepper)
	sim.Parts = parts
	return sim, nil
}

// checkPart refuses a part whose first state variable is not a level.
func (sim *Simulation) checkPart(i int, part mc.Stepper) error {
	const rounding = 1e-9
	if !(math.Abs(part.Initial[0]-1) < rounding) {
		field := fmt.Sprintf("xva: the first level of process %d, a %T,", i, sim.joint.Processes[i])
		return check.Invalid(field, part.Initial[0], "1, since a level is a price over its forward")
	}
	if part.NotPrice && sim.Layout[i].Kind != ShortRate {
		what := fmt.Sprintf("a %T whose paths are not those of a price", sim.joint.Processes[i])
		const allowed = "another model or scheme, with no weights and all of its noise"
		return check.Invalid("xva: "+sim.Layout[i].Field, what, allowed)
	}
	return nil
}

// Offset returns the index of a part's level in the joint state.
func (sim *Simulation) Offset(part int) int { return sim.offsets[part] }

// foreign returns mc.Joint.Foreign for some parts, which are in order.
func (sim *Simulation) foreign(kept []int) map[int]int {
	foreign := map[int]int{}
	for i, part := range kept {
		fx := sim.Currencies[sim.Layout[part].Currency].FXPart
		if fx != NoPart && fx != part {
			foreign[i] = slices.Index(kept, fx)
		}
	}
	return foreign
}

// Discretize makes the simulation an mc.Process, on its own grid or a refinement of it.
func (sim *Simulation) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if grid.Refine == sim.Grid.Refine {
		return sim.Stepper, nil
	}
	stepper, err := sim.joint.Discretize(grid)
	return sim.withNoise(stepper), err
}

// withNoise appends the independent normals to a stepper's state. They are drawn afresh on each date.
func (sim *Simulation) withNoise(market mc.Stepper) mc.Stepper {
	if sim.noise == 0 {
		return market
	}
	noisy := market
	noisy.Initial = slices.Concat(market.Initial, make([]float64, sim.noise))
	noisy.Advance = func(step int, b *mc.Block) {
		// The market's stepper must see its own variables alone.
		state := b.State
		b.State = state[:len(market.Initial)]
		market.Advance(step, b)
		b.State = state
		if market.Steps[step].Observed {
			for _, normals := range state[len(market.Initial):] {
				b.Stream.Normals(normals)
			}
		}
	}
	return noisy
}

// Only returns the simulation of some parts, of their currencies and of the base's rates, on the same
// steps, and with no noise. With none of those, it keeps the first part.
func (sim *Simulation) Only(assets []int) (*Simulation, error) {
	kept := slices.Clone(assets)
	if sim.Rates != NoPart {
		kept = append(kept, sim.Rates)
	}
	if len(kept) == 0 {
		kept = []int{0}
	}
	for _, part := range kept {
		kept = append(kept, sim.Currencies[sim.Layout[part].Currency].foreignParts()...)
	}
	kept = slices.Compact(slices.Sorted(slices.Values(kept)))
	only := *sim
	only.noise = 0
	only.marketWidth = 0
	only.joint = mc.Joint{}
	only.offsets = slices.Repeat([]int{leftOut}, len(sim.Parts))
	for _, part := range kept {
		only.offsets[part] = only.marketWidth
		only.marketWidth += len(sim.Parts[part].Initial)
		only.joint.Processes = append(only.joint.Processes, sim.discretized(part))
	}
	only.joint.Correlation = Subset(sim.joint.Correlation, kept)
	only.joint.Foreign = sim.foreign(kept)
	var err error
	only.Stepper, err = only.joint.Discretize(sim.Grid)
	return &only, err
}

// Subset returns the correlations of some parts, which are in order. A matrix that is nil, or too
// small for them, comes back as it is.
func Subset(correlation mat.Symmetric, parts []int) mat.Symmetric {
	if len(parts) == 0 || !covers(correlation, parts[len(parts)-1]) {
		return correlation
	}
	var subset mat.SymDense
	subset.SubsetSym(correlation, parts)
	return &subset
}

// covers reports whether a matrix has a row for a part. It may be nil, or hold a nil pointer.
func covers(correlation mat.Symmetric, part int) bool {
	return !check.IsNil(correlation) && part < correlation.SymmetricDim()
}

// Discretized is a process that is already on its grid.
type Discretized mc.Stepper

// Discretize returns the stepper, whatever the grid.
func (d Discretized) Discretize(mc.TimeGrid) (mc.Stepper, error) { return mc.Stepper(d), nil }

// discretizedGaussian still knows its volatility, which the other parts of an exchange rate's currency need.
type discretizedGaussian struct {
	Discretized
	model mc.Gaussian
}

func (d discretizedGaussian) VolAt(t float64) float64 { return d.model.VolAt(t) }
func (d discretizedGaussian) Breaks() []float64       { return d.model.Breaks() }

func (sim *Simulation) discretized(part int) mc.Process {
	if model, ok := ability.Own[mc.Gaussian](sim.Layout[part].Process); ok {
		return discretizedGaussian{Discretized(sim.Parts[part]), model}
	}
	return Discretized(sim.Parts[part])
}
