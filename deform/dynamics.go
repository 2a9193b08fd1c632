package deform

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Undeformed returns the Base if the Market is its own law, and otherwise nil. Package xva
// simulates that where the adjustment would bias a figure.
func (p Process) Undeformed() mc.Process {
	own, ok := ability.Own[market.Surface](p.Base)
	if !ok || check.IsNil(p.Base) || check.IsNil(p.Market) || reflect.TypeOf(p.Base) != reflect.TypeOf(p.Market) {
		return nil
	}
	if reflect.DeepEqual(own, p.Market) || agree(own, p.Market) {
		return p.Base
	}
	return nil
}

// agree reports whether two models of one type have the same prices, as they do if they differ only in their schemes.
func agree(a, b market.Surface) bool {
	const samePrice = 1e-12
	for _, t := range []float64{0.02, 0.3, 1.1, 4.7} {
		first, firstErr := a.Smile(t)
		second, secondErr := b.Smile(t)
		if firstErr != nil || secondErr != nil {
			return false
		}
		for _, strike := range []float64{0.8, 1, 1.2} {
			if !(math.Abs(first.Call(strike)-second.Call(strike)) < samePrice) {
				return false
			}
		}
	}
	return true
}

// Dynamics returns the Market's, so that xva values options on the deformed level exactly. That needs a Market that is
// an mc.Diffusion in the level alone, or is the Base's own law. For any other the error is errors.ErrUnsupported.
func (p Process) Dynamics(horizon float64) (mc.Dynamics, error) {
	if err := check.Given("deform: Market", p.Market); err != nil {
		return mc.Dynamics{}, err
	}
	unsupported := fmt.Errorf("deform: values from a %T, on another model's paths: %w", p.Market, errors.ErrUnsupported)
	diffusion, ok := ability.Own[mc.Diffusion](p.Market)
	if !ok {
		return mc.Dynamics{}, unsupported
	}
	d, err := diffusion.Dynamics(horizon)
	if err != nil {
		return d, err
	}
	// A kernel or a variance is state that another model's paths do not have.
	if d.Map != nil || d.Variance != nil && p.Undeformed() == nil {
		return mc.Dynamics{}, unsupported
	}
	return d, nil
}
