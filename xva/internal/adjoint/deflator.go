package adjoint

import (
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// Deflators carries figures' derivatives from the paths' discount factors to the inputs. They matter where collateral
// is not in proportion to the value, as under a threshold.
type Deflators struct {
	dates  []valuation.Date
	slopes []Slopes // of each date's logarithm, at a fixed state
	sweep  *Sweep
}

// NewDeflators returns those of some dates.
func NewDeflators(world *scenario.World, sim *scenario.Simulation, in *Inputs, line Timeline,
	dates []valuation.Date) *Deflators {
	d := &Deflators{dates: dates, slopes: make([]Slopes, len(dates)), sweep: NewSweep(world, sim, in, line, sim.Rates)}
	for k, date := range dates {
		// log B = log(the curve's) − I − Var(I)/2, with I the factor's integral
		in.Discounts[scenario.Base](&d.slopes[k], date.Time, 1)
		if d.sweep == nil {
			continue
		}
		vol := in.Vols[sim.Rates]
		for i, slope := range vol.MomentSlopes(date.Time) {
			d.slopes[k].Add(vol.Pieces[i].Column, -slope.IntegralVariance/2)
		}
	}
	return d
}

// AddTo adds to the figures' gradients. The paths are the block's, on the timeline.
func (d *Deflators) AddTo(figures []Figure, paths scenario.Paths, b *scenario.Block) {
	defer b.Arena().Release(b.Arena().Mark())
	state := d.sweep.NewState(len(figures), b)
	ones := b.Filled(1)
	for f, figure := range figures {
		for k, seeds := range figure.Deflator {
			if seeds != nil {
				d.slopes[k].AddTo(figure.Gradient, vec.Sum(seeds))
				state.AddToLevel(f, d.dates[k].Slot.Index, seeds, ones)
			}
		}
	}
	state.Finish(figures, paths, b)
}
