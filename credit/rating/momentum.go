package rating

import (
	"math"

	"github.com/riskmc/riskmc/internal/check"
)

// Move is a firm's last change of rating before time 0.
type Move struct {
	Upgrade  bool
	YearsAgo float64
}

// trend is what the covariates of momentum say of a firm.
type trend int

const (
	calm trend = iota
	upgraded
	downgraded

	trends // their number
)

// trendCovariates are the covariates of momentum under each trend.
var trendCovariates = [trends][]float64{calm: {0, 0}, upgraded: {1, 0}, downgraded: {0, 1}}

func trendOf(from, to int) trend {
	if to < from {
		return upgraded
	}
	return downgraded
}

func checkMomentum(years float64) error {
	if years == 0 {
		return nil
	}
	return check.Within("rating: Momentum, in years,", years, 1.0/12, 100)
}

// momentumCovariates returns their number.
func momentumCovariates(years float64) int {
	if years == 0 {
		return 0
	}
	return int(trends) - 1
}

// trendOn returns a firm's at time 0, and when that ends.
func (c *chain) trendOn(firm Firm) (now trend, until float64) {
	last := firm.LastMove
	if last == nil || last.YearsAgo >= c.Momentum {
		return calm, math.Inf(1)
	}
	if last.Upgrade {
		return upgraded, c.Momentum - last.YearsAgo
	}
	return downgraded, c.Momentum - last.YearsAgo
}
