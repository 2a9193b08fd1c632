package mc

import (
	"fmt"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// A ConditionalPayoff depends on the last level alone, and knows its mean when
// that level is lognormal.
type ConditionalPayoff interface {
	Payoff
	// Conditional is Evaluate, given the level's median and its logarithm's variance.
	Conditional(out [][]float64, median, variance []float64)
}

// conditionalForm returns what replaces Evaluate on the paths of a stepper from condition.
func conditionalForm(payoff Payoff) (evaluation, error) {
	conditional, ok := payoff.(ConditionalPayoff)
	if !ok {
		const allowed = "a ConditionalPayoff, such as European, to use Conditioning"
		return nil, check.Invalid("mc: the payoff", fmt.Sprintf("%T", payoff), allowed)
	}
	return func(out [][]float64, paths *Paths) {
		variance := paths.State(len(paths.dates)-1, paths.variables-1)
		conditional.Conditional(out, paths.Final(), variance)
	}, nil
}

// condition holds factor 0 at zero, and adds the variance that it would have
// brought as a last state variable.
func condition(base Stepper) (Stepper, error) {
	if !base.Lognormal || base.Factors == 0 {
		return Stepper{}, check.Invalid("mc: the process", "not lognormal in factor 0", "so, to use Conditioning")
	}
	n := len(base.Initial)
	s := base
	s.Initial = slices.Concat(base.Initial, []float64{0})
	s.Advance = func(k int, b *Block) {
		state := b.State
		clear(b.Normals[0])
		b.State, b.Variance = state[:n], state[n]
		base.Advance(k, b)
		b.State = state
	}
	return s, nil
}
