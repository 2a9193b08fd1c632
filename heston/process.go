package heston

import (
	"cmp"

	"github.com/riskmc/riskmc/mc"
)

// A Scheme is one of this package's ways to step the model.
type Scheme interface {
	discretize(m Model, grid mc.TimeGrid) (mc.Stepper, error)
}

// Discretize makes the model an mc.Process, with the state (X, v).
//
// If the grid leaves the choice, a scheme that is not exact takes steps of at
// most 1/8 year, 0.1/κ and 0.1/ξ, but no shorter than a day for those reasons.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := cmp.Or(m.Validate(), grid.Validate()); err != nil {
		return mc.Stepper{}, err
	}
	scheme := m.Scheme
	if scheme == nil {
		scheme = QE{}
	}
	m.Xi = max(m.Xi, tinyXi)
	stepper, err := scheme.discretize(m, grid)
	stepper.Initial = []float64{1, m.V0}
	return stepper, err
}

func (m Model) defaultStep() float64 {
	return max(min(1.0/8, 0.1/max(m.Kappa, m.Xi)), 1.0/365)
}
