package xva

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// QuoteBumps returns a bump for each of some quotes. The function rebuilds all of a job that depends on them, by
// bootstrap or calibration. A bump refuses a job whose curves, spots, processes or correlations are not those that the
// function gives from the quotes as they are.
func QuoteBumps(names []string, quotes []float64, rebuild func(job *Job, quotes []float64) error) []Bump {
	const size = 1e-5 // small for a rate or a volatility, and large beside the tolerance of a solver
	bumps := make([]Bump, len(quotes))
	for i := range bumps {
		apply := func(job *Job, by float64) error {
			if rebuild == nil {
				return check.Missing("xva: the function that rebuilds the job")
			}
			if err := check.Length("xva: the names of the quotes", len(names), len(quotes)); err != nil {
				return err
			}
			if by > 0 { // one check serves both sides of a difference
				rebuilt := job.clone()
				if err := rebuild(&rebuilt, slices.Clone(quotes)); err != nil {
					return err
				}
				if err := job.sameMarket(&rebuilt); err != nil {
					return err
				}
			}
			moved := slices.Clone(quotes)
			moved[i] += by
			return rebuild(job, moved)
		}
		bumps[i] = Bump{Name: fmt.Sprint("quote ", i), Size: size, Apply: apply}
		if i < len(names) {
			bumps[i].Name = names[i]
		}
	}
	return bumps
}

// How far a market that is built again may be from the job's: a basis point of a rate, and 1% of a process's moves or
// of a correlation, which a calibration that starts elsewhere may leave.
const (
	rebuiltRate  = 1e-4
	rebuiltShare = 0.01
)

// sameMarket refuses a rebuilt job whose market is not this one's.
func (j *Job) sameMarket(rebuilt *Job) error {
	if err := cmp.Or(j.validate(), rebuilt.validate()); err != nil {
		return err
	}
	if !j.hasShapeOf(rebuilt) {
		return check.Invalid("xva: the job from the quotes as they are", "of other curves or processes", "the job itself")
	}
	return cmp.Or(j.sameCurves(rebuilt), sameProcesses(j.world(), rebuilt.world()))
}

// notTheJobs is the error for something in a rebuilt market.
func notTheJobs(what string, value, own float64) error {
	return check.Invalid("xva: from the quotes as they are, "+what, value, fmt.Sprint("the job's own, ", own))
}

// sameCurves compares the curves and the exchange rates.
func (j *Job) sameCurves(rebuilt *Job) error {
	otherPlaces := rebuilt.places()
	for i, at := range j.places() {
		for _, t := range []float64{0, 0.25, 1, 2, 5, 10, 20} { // which span most books
			value, own := otherPlaces[i].curve(t), at.curve(t)
			if math.Abs(math.Log(value/own)) > rebuiltRate*max(t, 1) {
				return notTheJobs(fmt.Sprintf("the %s curve %q at %v years", at.kind, at.name, t), value, own)
			}
		}
	}
	for i, c := range j.Currencies {
		spot := rebuilt.Currencies[i].Spot
		if math.Abs(math.Log(spot/c.Spot)) > rebuiltRate {
			return notTheJobs(fmt.Sprintf("the spot of %q", c.Name), spot, c.Spot)
		}
	}
	return nil
}

// sameProcesses compares the correlations, and the processes by their parameters and their paths.
func sameProcesses(own, other *scenario.World) error {
	otherParts := other.Parts()
	for i, part := range own.Parts() {
		for k := range i {
			value, want := other.Correlate(i, k), own.Correlate(i, k)
			if math.Abs(value-want) > rebuiltShare {
				return notTheJobs("a correlation", value, want)
			}
		}
		rebuilt := otherParts[i].Process
		if reflect.DeepEqual(part.Process, rebuilt) {
			continue
		}
		if err := cmp.Or(sameParameters(part.Process, rebuilt), samePaths(part, rebuilt)); err != nil {
			return err
		}
	}
	return nil
}

func sameParameters(process, rebuilt mc.Process) error {
	own, other := parametersOf(process), parametersOf(rebuilt)
	if len(own) != len(other) {
		return notTheJobs("the number of a process's parameters", float64(len(other)), float64(len(own)))
	}
	for k, p := range own {
		if math.Abs(other[k].Value-p.Value) > rebuiltShare*math.Abs(p.Value)+rebuiltRate {
			return notTheJobs("the parameter "+p.Name, other[k].Value, p.Value)
		}
	}
	return nil
}

// parametersOf returns those that a process names, if any.
func parametersOf(process mc.Process) []mc.Parameter {
	model, isParametric := ability.Own[mc.Parametric](process)
	if !isParametric {
		return nil
	}
	return model.Parameters()
}

// samePaths compares how far two processes move on the same few random numbers. That sees what no parameter names, such
// as a fitted smile or a mean reversion.
func samePaths(part scenario.Part, rebuilt mc.Process) error {
	grid := mc.TimeGrid{Dates: []float64{0.25, 1, 3}, MaxStep: 0.25}
	config := mc.Config{Paths: 512, Batches: 2, Workers: 1}
	own, ownErr := mc.Simulate(context.Background(), part.Process, grid, config)
	other, otherErr := mc.Simulate(context.Background(), rebuilt, grid, config)
	if ownErr != nil || otherErr != nil {
		return nil // a process need not reach these dates, and the run reports any other fault
	}
	start := slices.Repeat([]float64{1}, config.Paths)
	for date, t := range grid.Dates {
		value := floats.Distance(other.Level(date), start, 1) / float64(config.Paths)
		want := floats.Distance(own.Level(date), start, 1) / float64(config.Paths)
		if math.Abs(value-want) > rebuiltShare*want {
			return notTheJobs(fmt.Sprintf("the mean move of %s in %v years", part.Field, t), value, want)
		}
	}
	return nil
}
