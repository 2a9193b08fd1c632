package booking

import (
	"errors"
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/claim"
	"github.com/riskmc/riskmc/xva/internal/option"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// models knows which claims a world can value with no regression.
type models struct {
	world    *scenario.World
	gaussian mc.GaussianRate // nil if rates follow the curve, or another model
	// The factors are nil where options must be valued as flows.
	rates  option.Factor
	assets []option.Factor
}

func newModels(world *scenario.World) (*models, error) {
	ms := &models{world: world, assets: make([]option.Factor, len(world.Assets))}
	if world.Rates != nil {
		gaussian, ok := ability.Own[mc.GaussianRate](world.Rates)
		if !ok {
			return ms, nil
		}
		// Its moments come with no error, so its parameters are checked here.
		if _, err := world.Rates.Bond(0, 0); err != nil {
			return nil, fmt.Errorf("xva: Rates: %w", err)
		}
		ms.gaussian, ms.rates = gaussian, option.NewRates(gaussian)
		return ms, nil // an option on an asset then has two factors or more
	}
	for part, asset := range world.Assets {
		diffusion, ok := ability.Own[mc.Diffusion](asset.Process)
		if !ok {
			continue
		}
		factor, err := option.NewAsset(part, diffusion)
		if errors.Is(err, errors.ErrUnsupported) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("xva: Assets[%d]: %w", part, err)
		}
		ms.assets[part] = factor
	}
	return ms, nil
}

// abandon stops using some factors.
func (ms *models) abandon(factors []option.Factor) {
	if slices.Contains(factors, ms.rates) {
		ms.rates = nil
	}
	for part, factor := range ms.assets {
		if slices.Contains(factors, factor) {
			ms.assets[part] = nil
		}
	}
}

// nets reports whether a desk can take a valid claim. Calls and puts net by parity under any
// model, even if what is left of them must be valued as flows.
func (ms *models) nets(c claim.Claim) bool {
	switch c := c.(type) {
	case claim.Delivery:
		return true
	case claim.Right:
		return ms.factor(c) != nil
	}
	return ms.world.Rates == nil || ms.gaussian != nil
}

func (ms *models) assetFactor(name string) option.Factor {
	part, err := ms.world.Asset(name)
	if err != nil {
		return nil // its flows will report it
	}
	return ms.assets[part]
}

// factor returns the one factor that a right depends on, or nil.
func (ms *models) factor(r claim.Right) option.Factor {
	var names []string
	for _, exercise := range r.Exercises {
		for _, c := range exercise.Into {
			delivery, ok := c.(claim.Delivery)
			if ok && !slices.Contains(names, delivery.Asset) {
				names = append(names, delivery.Asset)
			}
		}
	}
	switch len(names) {
	case 0:
		return ms.rates
	case 1:
		return ms.assetFactor(names[0])
	}
	return nil
}
