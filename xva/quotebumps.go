package xva

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// QuoteBumps returns a bump for each of some quotes. The function rebuilds all of a job that depends on them, by
// bootstrap or calibration. A bump refuses a job whose curves, spots or parameters are not those that the function
// gives from the quotes as they are.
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

// How far a market that is built again may be from the job's: a basis point of a rate, and 1% of a parameter, which
// a calibration that starts elsewhere may leave.
const (
	rebuiltRate      = 1e-4
	rebuiltParameter = 0.01
)

// probeTimes span the curves of most books.
var probeTimes = []float64{0, 0.25, 1, 2, 5, 10, 20}

// sameMarket refuses a rebuilt job whose market is not this one's.
func (j *Job) sameMarket(rebuilt *Job) error {
	if err := cmp.Or(j.validate(), rebuilt.validate()); err != nil {
		return err
	}
	differs := func(what string, value, own float64) error {
		return check.Invalid("xva: from the quotes as they are, "+what, value, fmt.Sprint("the job's own, ", own))
	}
	places, otherPlaces := j.places(), rebuilt.places()
	parts, otherParts := j.world().Parts(), rebuilt.world().Parts()
	if len(places) != len(otherPlaces) || len(parts) != len(otherParts) || len(j.Currencies) != len(rebuilt.Currencies) {
		return check.Invalid("xva: the job from the quotes as they are", "of other curves or processes", "the job itself")
	}
	for i, at := range places {
		for _, t := range probeTimes {
			value, own := otherPlaces[i].curve(t), at.curve(t)
			if math.Abs(math.Log(value/own)) > rebuiltRate*max(t, 1) {
				return differs(fmt.Sprintf("the %s curve %q at %v years", at.kind, at.name, t), value, own)
			}
		}
	}
	for i, c := range j.Currencies {
		spot := rebuilt.Currencies[i].Spot
		if math.Abs(math.Log(spot/c.Spot)) > rebuiltRate {
			return differs(fmt.Sprintf("the spot of %q", c.Name), spot, c.Spot)
		}
	}
	for i, part := range parts {
		own, other := parametersOf(part.Process), parametersOf(otherParts[i].Process)
		if len(own) != len(other) {
			return differs("the number of a process's parameters", float64(len(other)), float64(len(own)))
		}
		for k, p := range own {
			if math.Abs(other[k].Value-p.Value) > rebuiltParameter*math.Abs(p.Value)+rebuiltRate {
				return differs("the parameter "+p.Name, other[k].Value, p.Value)
			}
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
