package mc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/check"
)

// A drift towards one part of a payoff makes the other parts rare. A run that never meets them is low, with a
// small standard error. So a drift is held against a survey, which draws from several laws.

// law is that of the normals along a drift's directions. Nil scales are 1.
type law struct{ shift, scales []float64 }

// density returns the law's density over that of standard normals.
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

// cover keeps a drift that reaches every output. It replaces another by wide or plain normals, if they do, or
// refuses it.
func (j job) cover(ctx context.Context, d *drift, config Config) error {
	const wider = 2.5 // the deviation of the wide normals
	zero := make([]float64, len(d.shift))
	own := law{d.shift, d.scales}
	plain := law{shift: zero}
	wide := law{zero, slices.Repeat([]float64{wider}, len(zero))}
	mirror := law{shift: slices.Clone(d.shift)} // looks for an opposite wing
	for c := range mirror.shift {
		mirror.shift[c] *= -1
	}
	outputs := j.outputsToSurvey(d.output)
	paths, err := j.survey(ctx, *d, config, outputs, own, plain, wide, mirror)
	if err != nil {
		return err
	}
	firstMissed := func(l law) (output int, found bool) {
		for i, output := range outputs {
			// An output that plain paths miss as well is no fault of a drift that was not meant for it.
			bias := unseen(paths, i, l, config.paths())
			if bias > 0 && (output == d.output || bias > unseen(paths, i, plain, config.paths())) {
				return output, true
			}
		}
		return 0, false
	}
	missed, found := firstMissed(own)
	if !found {
		return nil
	}
	if _, isGiven := config.Importance.(GivenDrift); !isGiven {
		for _, other := range []law{plain, wide} {
			if _, found := firstMissed(other); !found {
				d.shift, d.scales = other.shift, other.scales
				d.power = noLearning
				return nil
			}
		}
	}
	what := fmt.Sprintf("one under which the run would miss part of output %d", missed)
	const allowed = "one that reaches it; price each wing or output in a run of its own"
	return check.Invalid("mc: the drift of Importance", what, allowed)
}

// outputsToSurvey returns the favoured output, then an even selection of the others.
func (j job) outputsToSurvey(favoured int) []int {
	const most = 64
	outputs := []int{favoured}
	for output := 0; output < j.outputs; output += 1 + j.outputs/most {
		if output != favoured {
			outputs = append(outputs, output)
		}
	}
	return outputs
}

// surveyPaths is the number that a survey draws from each law.
const surveyPaths = 1 << 10

// survey draws as many paths from each of some laws, and weighs them by their mixture.
func (j job) survey(ctx context.Context, d drift, config Config, outputs []int, laws ...law) ([]surveyed, error) {
	const firstFork = math.MaxUint16 // apart from those of the drift's fit
	var paths []surveyed
	d.power = noLearning
	for m, l := range laws {
		d.shift, d.scales = l.shift, l.scales
		pilot := config.pilot(forDrift, surveyPaths).Fork(firstFork + uint64(m))
		err := j.sample(ctx, &d, pilot, func(w *walker, out [][]float64) {
			paths = appendSurveyed(paths, w.shift, out, outputs, laws)
		})
		if err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// appendSurveyed appends the paths of a block on which some surveyed output is not zero.
func appendSurveyed(paths []surveyed, s *shifter, out [][]float64, outputs []int, laws []law) []surveyed {
	directions := len(s.shift)
	room := make([]float64, len(s.weights)*(directions+len(outputs)))
	for i, weight := range s.weights {
		p := surveyed{draws: room[:0], sizes: room[directions:][:0]}
		room = room[directions+len(outputs):]
		for c, draws := range s.draws {
			p.draws = append(p.draws, draws[i]+s.shift[c])
		}
		for _, output := range outputs {
			p.sizes = append(p.sizes, math.Abs(out[output][i]/weight)) // the outputs come weighted
		}
		if slices.Max(p.sizes) == 0 {
			continue
		}
		// mass = 1/Σ paths·density, over all the laws that might have drawn the path
		var mixture float64
		for _, l := range laws {
			mixture += surveyPaths * l.density(p.draws)
		}
		p.mass = 1 / mixture
		if weight > 0 && p.mass > 0 {
			paths = append(paths, p)
		}
	}
	return paths
}

// unseen returns the part of an output's mean size that comes from paths too rare for a run under a law. It
// returns 0 if the run's standard error would cover that.
func unseen(paths []surveyed, output int, l law, runPaths int) float64 {
	const negligible, covered = 2e-3, 1.5 // as a share of the mean, and in standard errors
	type term struct {
		weighted    float64 // the size that a run under the law would record
		probability float64 // under the law
		part        float64 // of the mean
	}
	var terms []term
	for _, p := range paths {
		if size := p.sizes[output]; size > 0 {
			density := l.density(p.draws)
			terms = append(terms, term{size / density, p.mass * density, p.mass * size})
		}
	}
	// The run misses the largest terms, down to where it can expect one path among them.
	slices.SortFunc(terms, func(a, b term) int { return cmp.Compare(b.weighted, a.weighted) })
	var bias, mean, square, probability float64
	for _, t := range terms {
		probability += t.probability
		if probability*float64(runPaths) < 1 {
			bias += t.part
		} else {
			mean += t.part
			square += t.part * t.weighted
		}
	}
	stdErr := math.Sqrt(max(square-mean*mean, 0) / float64(runPaths))
	if bias > negligible*mean && bias > covered*stdErr {
		return bias
	}
	return 0
}
