package linear

import (
	"slices"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Kept is a net's claims, before they are merged into positions that forget which curves they read.
type Kept struct {
	market   *scenario.Market
	rates    mc.GaussianRate
	shared   Shared
	position *ratePosition // nil if rates follow the curve

	cash       []cash
	deposits   []deposit
	deliveries []delivery
}

// Keep returns what the net holds. That is complete once the net's Positions are planned.
func (n *Net) Keep() *Kept {
	n.kept = &Kept{
		market:     n.market,
		rates:      n.rates,
		cash:       slices.Clone(n.cash.rows),
		deposits:   slices.Clone(n.deposits.rows),
		deliveries: slices.Clone(n.deliveries.rows),
	}
	return n.kept
}

// HasAdjoint is false if a rate is both fixed and paid inside a margin period, as in arrears.
func (k *Kept) HasAdjoint() bool {
	hasFixing := func(u unpaidCash) bool { return u.fixed.loadings != nil }
	return k.position == nil || !slices.ContainsFunc(k.position.unpaid, hasFixing)
}
