package stepsize

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/mc"
)

// HeavyVariance is the variance of a log level past which its mean rests on paths too rare for a usual run.
const HeavyVariance = 4

// SpreadsFar reports whether a few paths of a level of mean 1 show such a variance. Their median is then
// exp(−variance/2).
func SpreadsFar(s mc.Stepper) bool {
	const paths = 32
	if s.Advance == nil {
		return false
	}
	b := s.NewBlock(paths, mc.NewStream(0, 0))
	for k := range s.Steps {
		if err := s.Step(k, b); err != nil {
			return false // the run will report it
		}
	}
	slices.Sort(b.State[0])
	return b.State[0][paths/2] < math.Exp(-HeavyVariance/2)
}
