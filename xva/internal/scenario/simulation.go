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
	sim := &Simulation{Grid: world.Grid, Layout: world.Parts(), Currencies: world.Currencies, noise: noise, done: ctx.Done()}
	sim.Grid.Dates, sim.Rates = dates, world.Currencies[Base].RatesPart
	var all []int
	for i, part := range sim.Layout {
		sim.joint.Processes, all = append(sim.joint.Processes, part.Process), append(all, i)
	}
	sim.joint.Correlation, sim.joint.Foreign = world.Correlation, sim.foreign(all)
	stepper, parts, err := sim.joint.Parts(sim.Grid)
	if err != nil {
		return nil, err
	}
	for i, part := range parts {
		if !(math.Abs(part.Initial[0]-1) < 1e-9) {
			field := fmt.Sprintf("xva: the first level of process %d, a %T,", i, sim.joint.Processes[i])
			return nil, check.Invalid(field, part.Initial[0], "1, since a level is a price over its forward")
		}
		if part.NotPrice && sim.Layout[i].Kind != ShortRate {
			what := fmt.Sprintf("a %T whose paths are not those of a price", sim.joint.Processes[i])
			const allowed = "another model or scheme, with no weights and all of its noise"
			return nil, check.Invalid("xva: "+sim.Layout[i].Field, what, allowed)
		}
		sim.offsets = append(sim.offsets, sim.marketWidth)
		sim.marketWidth += len(part.Initial)
	}
	sim.Stepper, sim.Parts = sim.withNoise(stepper), parts
	return sim, nil
}

// Offset returns the index of a part's level in the joint state.
func (sim *Simulation) Offset(part int) int { return sim.offsets[part] }

// foreign returns mc.Joint.Foreign for some parts, which are in order.
func (sim *Simulation) foreign(kept []int) map[int]int {
	foreign := map[int]int{}
	for i, part := range kept {
		if fx := sim.Currencies[sim.Layout[part].Currency].FXPart; fx != NoPart && fx != part {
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

func (sim *Simulation) withNoise(market mc.Stepper) mc.Stepper {
	if sim.noise == 0 {
		return market
	}
	noisy := market
	noisy.Initial = slices.Concat(market.Initial, make([]float64, sim.noise))
	noisy.Advance = func(step int, b *mc.Block) {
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
	only.noise, only.marketWidth, only.joint = 0, 0, mc.Joint{}
	only.offsets = slices.Repeat([]int{leftOut}, len(sim.Parts))
	for _, part := range kept {
		only.offsets[part] = only.marketWidth
		only.marketWidth += len(sim.Parts[part].Initial)
		only.joint.Processes = append(only.joint.Processes, sim.discretized(part))
	}
	only.joint.Correlation, only.joint.Foreign = Subset(sim.joint.Correlation, kept), sim.foreign(kept)
	var err error
	only.Stepper, err = only.joint.Discretize(sim.Grid)
	return &only, err
}

// Subset returns the correlations of some parts, which are in order. A matrix that is nil, or too
// small for them, comes back as it is.
func Subset(correlation mat.Symmetric, parts []int) mat.Symmetric {
	dense, isDense := correlation.(*mat.SymDense)
	if correlation == nil || isDense && dense == nil || correlation.SymmetricDim() <= parts[len(parts)-1] {
		return correlation
	}
	var subset mat.SymDense
	subset.SubsetSym(correlation, parts)
	return &subset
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

// Purpose keeps the paths of one kind of fit apart from the others', and from the run's.
type Purpose uint64

// The fits that draw paths.
const (
	ForRegression Purpose = iota
	ForDefect
	ForWrongWay
	ForPolicy
	ForChecks

	purposes
)

// ForMargin lies past every fit of the others.
const ForMargin Purpose = 1 << 16

// Of returns the purpose for one of several independent fits.
func (p Purpose) Of(fit int) Purpose { return p + Purpose(fit)*purposes }

// Sample returns paths for a fit, as one block.
func (sim *Simulation) Sample(ctx context.Context, config mc.Config, purpose Purpose, paths int) (*Block, error) {
	config = mc.Config{Paths: paths, Seed: config.Seed, Workers: config.Workers}.Fork(uint64(purpose))
	stored, err := mc.Simulate(ctx, sim, sim.Grid, config)
	if err != nil {
		return nil, fmt.Errorf("xva: the paths of a fit: %w", err)
	}
	return NewBlock(sim).Load(stored), nil
}
