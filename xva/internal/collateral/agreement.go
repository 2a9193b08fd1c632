package collateral

import (
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// Terms are those on which one side posts. A side that never does has an infinite Threshold.
type Terms struct{ Threshold, MinimumTransfer float64 }

// Agreement is xva.Collateral with its defaults filled in. Margin that we hold is positive.
type Agreement struct {
	// HasMargin is false if no margin is ever held or posted.
	HasMargin         bool
	Theirs, Ours      Terms
	Func              func(held, value []float64)
	IndependentAmount float64
	Opening           *float64
	// Growth, if not nil, is for each margin period what collateral grows by from the last call, beyond the discount
	// rate.
	Growth []float64
}

func (a *Agreement) hasMinimumTransfer() bool {
	return a.Theirs.MinimumTransfer > 0 || a.Ours.MinimumTransfer > 0
}

// call sets margin to what is held after a call. The balance before it is nil today.
func (a *Agreement) call(margin, balance, value []float64, b *scenario.Block) {
	switch {
	case balance == nil && a.Opening != nil:
		vec.Fill(margin, *a.Opening)
		return
	case a.Func != nil:
		a.Func(margin, value)
	default:
		// margin = the part of the value that is past a threshold
		unsecured := b.Scratch()
		vec.Clamp(unsecured, value, -a.Ours.Threshold, a.Theirs.Threshold)
		vec.AddScaled(margin, value, unsecured, -1)
	}
	if balance == nil || !a.hasMinimumTransfer() {
		return
	}
	// The balance stays where −our minimum < transfer < their minimum.
	transfer, underTheirs, underOurs, stays := b.Scratch(), b.Scratch(), b.Scratch(), b.Scratch()
	vec.AddScaled(transfer, margin, balance, -1)
	vec.Affine(underTheirs, transfer, -1, a.Theirs.MinimumTransfer)
	vec.Affine(underOurs, transfer, 1, a.Ours.MinimumTransfer)
	vec.Select(stays, underTheirs, underOurs, underTheirs)
	vec.Select(margin, stays, balance, margin)
}

// marginSlope returns the derivative of the margin in the value, over a small step.
func (a *Agreement) marginSlope(margin, balance, value []float64, step float64, b *scenario.Block) []float64 {
	moved, slope := b.Scratch(), b.Scratch()
	vec.Affine(moved, value, 1, step)
	a.call(slope, balance, moved, b)

	// slope = (margin(moved) − margin)/(moved − value), where rounding has changed the step
	vec.AddScaled(slope, slope, margin, -1)
	vec.AddScaled(moved, moved, value, -1)
	vec.Clamp(moved, moved, step/2, 2*step)
	vec.Div(slope, slope, moved)

	// A jump in the margin would make the slope huge. This keeps the exposure's within ±2.
	const steepest = 2
	vec.Clamp(slope, slope, 1-steepest, 1+steepest)
	if a.hasMinimumTransfer() {
		// A balance that stays carries an earlier fit's error, which mostly cancels this one's.
		isHeld := moved // in the same memory: positive where the margin is not zero
		vec.Mul(isHeld, margin, margin)
		vec.Select(slope, isHeld, b.Filled(1), slope)
	}
	return slope
}

// Slope sets dst to the derivative of the margin in the value at a call, under thresholds alone.
func (a *Agreement) Slope(dst, value []float64, isToday bool) {
	clear(dst)
	if !a.HasMargin || isToday && a.Opening != nil {
		return
	}
	for i, v := range value {
		if v >= a.Theirs.Threshold || v <= -a.Ours.Threshold {
			dst[i] = 1
		}
	}
}
