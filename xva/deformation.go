package xva

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// undeform returns the world to simulate. Deformation gives each date's level exactly the right law, but it moves a path by
// its rank, which blurs how that level depends on other dates and on other assets. Where that would bias a figure by as much
// as its standard error, and the same model can be had without it, the asset is not deformed. It would gain little there.
func (p *portfolio) undeform(config mc.Config) *scenario.World {
	world := *p.world
	world.Assets = slices.Clone(world.Assets)
	for part, asset := range world.Assets {
		deformation, ok := asset.Process.(mc.Deformation)
		if !ok {
			continue
		}
		isBiased := func(n *netting) bool {
			return slices.Contains(n.book.Assets, part) && (n.joinsDates() || p.isTight(part, n, config))
		}
		if slices.ContainsFunc(p.sets, isBiased) {
			if plain := deformation.Undeformed(); plain != nil {
				world.Assets[part].Process = plain
			}
		}
	}
	return &world
}

// joinsDates reports whether an exposure depends on the market of more than one date.
func (n *netting) joinsDates() bool {
	return n.book.Lags() || n.book.Terms.Remembers || n.hazard != nil || n.book.JoinsDates()
}

// isTight reports whether an asset is too closely correlated with another part of a set for batches of the run's size.
func (p *portfolio) isTight(part int, n *netting, config mc.Config) bool {
	others := n.book.Assets
	if p.world.Rates != nil {
		others = append(slices.Clone(others), len(p.world.Assets))
	}
	closest := 0.0
	for _, other := range others {
		if other != part {
			closest = max(closest, math.Abs(p.world.Correlate(part, other)))
		}
	}
	return closest > 2
}
