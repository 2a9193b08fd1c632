package xva

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// A deformation is a process that adjusts another's paths, batch by batch, as those of package deform do.
type deformation interface {
	// Undeformed returns a process of the same law whose paths are independent, or nil if there is none.
	Undeformed() mc.Process
}

// undeform returns the world to simulate. Deformation gives each date's level exactly the right law, but it moves a
// path by its rank, which blurs how that level depends on other dates and on other assets. Where that would bias a
// figure by more than its standard error covers, and the same model can be had without it, the asset is not deformed.
func (p *portfolio) undeform(config mc.Config) *scenario.World {
	world := *p.world
	world.Assets = slices.Clone(world.Assets)
	for part, asset := range world.Assets {
		// An asset that is correlated with its currency has a drift, which deformation would take out.
		fx := world.Currencies[asset.Currency].FXPart
		deformed, ok := asset.Process.(deformation)
		if ok && fx != scenario.NoPart && world.Correlate(part, fx) != 0 && deformed.Undeformed() != nil {
			world.Assets[part].Process = deformed.Undeformed()
		}
	}
	for _, n := range p.sets {
		parts := p.deformedParts(n)
		if !n.joinsDates() {
			parts = p.tightParts(n, parts, config)
		}
		for _, part := range parts {
			if plain := p.undeformed(part); plain != nil {
				world.Assets[part].Process = plain
			}
		}
	}
	return &world
}

// checkDeformation warns of the assets that undeform could not mend. Under a margin period or an early exercise, they
// are flagged already, as no martingales.
func (p *portfolio) checkDeformation(n *netting, config mc.Config) {
	parts := p.deformedParts(n)
	blurred := "how its dates depend on each other"
	if n.hazard == nil && !n.book.Terms.Remembers {
		parts = p.tightParts(n, parts, config)
		blurred = "its correlations"
	}
	for _, part := range parts {
		if p.undeformed(part) == nil {
			n.warn(Warning{
				Kind:   SmallBatches,
				Cause:  fmt.Sprintf("%s is deformed in batches, which blurs %s", p.partName(part), blurred),
				Remedy: "use a model that has the market's smile, such as Bass's",
			})
		}
	}
}

// undeformed returns the same model as a deformed part's without the deformation, or nil if there is none.
func (p *portfolio) undeformed(part int) mc.Process {
	return p.world.Assets[part].Process.(deformation).Undeformed()
}

// deformedParts returns those of a set's assets whose process is a deformation.
func (p *portfolio) deformedParts(n *netting) []int {
	return slices.DeleteFunc(slices.Clone(n.book.Assets), func(part int) bool {
		if part >= len(p.world.Assets) {
			return true
		}
		_, ok := p.world.Assets[part].Process.(deformation)
		return !ok
	})
}

// joinsDates reports whether an exposure depends on the market of more than one date.
func (n *netting) joinsDates() bool {
	return n.book.Lags() || n.book.Terms.Remembers || n.hazard != nil || n.book.JoinsDates()
}

// tightParts returns those of some deformed parts that are too closely correlated with the rest of a set for the run's
// batches.
func (p *portfolio) tightParts(n *netting, deformed []int, config mc.Config) []int {
	all := slices.Clone(n.book.Assets)
	if p.job.Rates != nil {
		all = append(all, len(p.world.Assets))
	}
	correlated := slices.DeleteFunc(deformed, func(part int) bool {
		isCorrelated := func(other int) bool { return other != part && p.world.Correlate(part, other) != 0 }
		return !slices.ContainsFunc(all, isCorrelated)
	})
	if len(correlated) == 0 {
		return nil
	}
	correlation := mat.NewSymDense(len(all), nil)
	for i, part := range all {
		for j, other := range all[:i+1] {
			correlation.SetSym(i, j, p.world.Correlate(part, other))
		}
	}
	const tolerated = 0.5 // standard errors, at which a 95% interval still covers 92% of the time
	if rankBias(correlation, config) <= tolerated {
		return nil
	}
	return correlated
}

// rankBias returns about how many standard errors a book's exposure can be off when correlated assets are moved by
// their ranks.
//
// Ranks in a batch of n paths are less correlated than the assets, by a share of about 1/n. That matters most to the
// book with the least variance, or the most, whose variances are the extreme eigenvalues. The constants fit spreads and
// baskets of 2 to 30 lognormal assets, with correlations up to 0.98, in 32 batches of 64 to 2,048 paths.
func rankBias(correlation *mat.SymDense, config mc.Config) float64 {
	const (
		ofSpread, ofBasket      = 0.65, 0.5 // scale the bias of the books with the least variance and the most
		usualSize, usualBatches = 312, 32   // the batches in which they hold
		decay                   = 0.4       // the power of a batch's size by which the bias falls
	)
	if config.Sampling == mc.Sobol { // it leaves no noise to hide the bias
		return math.Inf(1)
	}
	var eigen mat.EigenSym
	if ok := eigen.Factorize(correlation, false); !ok {
		return math.Inf(1)
	}
	values := eigen.Values(nil)
	least, most := max(values[0], 0), values[len(values)-1]
	bias := max(ofSpread*(1-least)/math.Sqrt(least), ofBasket*(1-1/most))

	// These are the batches that mc gives to paths that depend on each other.
	const largestSize = 1 << 14
	paths := cmp.Or(config.Paths, mc.DefaultPaths)
	batches := float64(cmp.Or(config.Batches, max(usualBatches, paths/largestSize)))
	return bias * math.Pow(usualSize*batches/float64(paths), decay) * math.Sqrt(batches/usualBatches)
}
