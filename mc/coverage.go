package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// A drift towards one part of a payoff makes the other parts rare. A run that never meets them is low, with a small standard
// error. So a drift is held against a survey, which draws from several laws.

// law is that of the normals along a drift's directions. Nil scales are 1.
type law struct{ shift, scales []float64 }

// density returns the law's over that of standard normals.
func (l law) density(draws []float64) float64 {
	log, stretch := 0.0, 1.0
	for c, z := range draws {
		score := z - l.shift[c]
		if l.scales != nil {
			score /= l.scales[c]
			stretch *= l.scales[c]
		}
		log += (z*z - score*score) / 2
	}
	return math.Exp(log) / stretch
}

// surveyed is a path of a survey.
type surveyed struct {
	draws, sizes []float64 // by direction, and by output
	mass         float64   // the probability that it stands for, under standard normals
}

// cover keeps a drift that reaches every output. It replaces another by wide or plain normals, if they do, or refuses it.
func (j job) cover(ctx context.Context, d *drift, config Config) error {
	const wider, mostOutputs = 2.5, 64
	own, zero := law{d.shift, d.scales}, make([]float64, len(d.shift))
	plain, wide, mirror := law{shift: zero}, law{zero, slices.Repeat([]float64{wider}, len(zero))}, law{shift: slices.Clone(d.shift)}
	for c := range mirror.shift {
		mirror.shift[c] *= -1
	}
	outputs := []int{d.output}
	for output := 0; output < j.outputs; output += 1 + j.outputs/mostOutputs {
		if output != d.output {
			outputs = append(outputs, output)
		}
	}
	paths, err := j.survey(ctx, *d, config, outputs, own, plain, wide, mirror)
	if err != nil {
		return err
	}
	missedBy := func(l law) int {
		for i, output := range outputs {
			// An output that plain paths miss as well is no fault of a drift that was not meant for it.
			bias := unseen(paths, i, l, config.paths())
			if bias > 0 && (output == d.output || bias > unseen(paths, i, plain, config.paths())) {
				return output
			}
		}
		return -1
	}
	missed := missedBy(own)
	if missed < 0 {
		return nil
	}
	if _, isGiven := config.Importance.(GivenDrift); !isGiven {
		for _, other := range []law{plain, wide} {
			if missedBy(other) < 0 {
				d.shift, d.scales, d.power = other.shift, other.scales, 0
				return nil
			}
		}
	}
	what := fmt.Sprintf("one under which the run would miss part of output %d", missed)
	return check.Invalid("mc: the drift of Importance", what, "one that reaches it; price each wing or output in a run of its own")
}

// survey draws as many paths from each of some laws, and weighs them by their mixture.
func (j job) survey(ctx context.Context, d drift, config Config, outputs []int, laws ...law) (paths []surveyed, err error) {
	const each = 1 << 10
	d.power = 0
	for m := 0; m < len(laws) && err == nil; m++ {
		d.shift, d.scales = laws[m].shift, laws[m].scales
		err = j.sample(ctx, &d, config.pilot(1, each).Fork(math.MaxUint16+uint64(m)), func(w *walker, out [][]float64) {
			room := make([]float64, len(w.shift.weights)*(len(d.shift)+len(outputs)))
			for i, weight := range w.shift.weights {
				p := surveyed{draws: room[:0], sizes: room[len(d.shift):][:0]}
				room = room[len(d.shift)+len(outputs):]
				for c, draws := range w.shift.draws {
					p.draws = append(p.draws, draws[i]+d.shift[c])
				}
				for _, output := range outputs {
					p.sizes = append(p.sizes, math.Abs(out[output][i]/weight))
				}
				if slices.Max(p.sizes) == 0 {
					continue
				}
				var mixture float64
				for _, l := range laws {
					mixture += each * l.density(p.draws)
				}
				p.mass = 1 / mixture
				if weight > 0 && p.mass > 0 {
					paths = append(paths, p)
				}
			}
		})
	}
	return paths, err
}

// unseen returns the part of an output's mean size that comes from paths too rare for a run under a law. It returns 0 if the
// run's standard error would cover that.
func unseen(paths []surveyed, output int, l law, runPaths int) float64 {
	const negligible, covered = 2e-3, 1.5 // as a share of the mean, and in standard errors
	type term struct{ weighted, probability, part float64 }
	var terms []term
	for _, p := range paths {
		if size := p.sizes[output]; size > 0 {
			density := l.density(p.draws)
			terms = append(terms, term{size / density, p.mass * density, p.mass * size})
		}
	}
	slices.SortFunc(terms, func(a, b term) int { return cmp.Compare(b.weighted, a.weighted) })
	var bias, mean, square, probability float64
	for _, t := range terms {
		probability += t.probability
		if probability*float64(runPaths) < 1 {
			bias += t.part
		} else {
			mean, square = mean+t.part, square+t.part*t.weighted
		}
	}
	if bias > negligible*mean && bias > covered*math.Sqrt(max(square-mean*mean, 0)/float64(runPaths)) {
		return bias
	}
	return 0
}
