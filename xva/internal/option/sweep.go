package option

import (
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// sweep is a function on its way back through a lattice.
type sweep struct {
	*lattice
	values []float64
	lines  [][]float64
	now    float64
	kink   float64 // the time of the last one added

	gain             []float64 // on the nodes of a line
	samples, sampled []float64 // the points between them, and a payoff there
}

func newSweep(l *lattice) *sweep {
	s := &sweep{lattice: l, values: make([]float64, l.Size()), now: l.horizon, kink: l.horizon}
	s.lines = l.Lines(s.values)
	s.gain = make([]float64, len(l.X.Nodes))
	return s
}

// retreat goes back to a time, on the way to one at which the values are read.
func (s *sweep) retreat(to, read float64) {
	if to < s.now-scenario.SameTime {
		s.lattice.retreat(s.values, s.now, to, s.steps(s.now-to, s.kink-read))
		s.now = to
	}
}

// addLine adds a function of the first variable that has kinks.
func (s *sweep) addLine(payoff []float64) {
	for _, line := range s.lines {
		vec.AddScaled(line, line, payoff, 1)
	}
	s.kink = s.now
}

// addOptions adds the payoffs of some that expire now.
func (s *sweep) addOptions(options []European) {
	payoff := make([]float64, len(s.gain))
	for _, o := range options {
		s.addPayoff(payoff, o)
	}
	s.addLine(payoff)
}

// addPayoff adds one option's to a line, with the corrections for its kinks.
func (s *sweep) addPayoff(line []float64, o European) {
	if !o.isPayoff {
		o.Gain.Evaluate(s.gain, s.X.Nodes)
		pde.AddPositivePart(line, s.gain, o.Weight)
		return
	}
	if s.samples == nil {
		s.samples = s.X.Samples()
		s.sampled = make([]float64, len(s.samples))
	}
	o.Gain.Evaluate(s.sampled, s.samples)
	pde.AddFiltered(line, s.sampled, o.Weight)
}

// rootShare returns Lagrange's weight of a step, among the three from the first on, in the root of the position.
func rootShare(position float64, step, first int) float64 {
	share := 1.0
	for other := first; other < first+3; other++ {
		if other != step {
			root := math.Sqrt(float64(other))
			share *= (math.Sqrt(position) - root) / (math.Sqrt(float64(step)) - root)
		}
	}
	return share
}

// spread goes back to a time, through options with many expiries, in equal steps. It shares
// each option among the three nearest steps. An option's value is smooth in the root of its
// time left, so the shares interpolate in that.
func (s *sweep) spread(options []European, to float64) {
	// Where it is near enough, starting from the date before keeps the steps alike from one span
	// to the next, which spares factorising them.
	const near = 0.7
	if options[0].Expiry-to < near*(s.now-to) {
		s.retreat(options[0].Expiry, to)
	}
	length := s.now - to
	steps := max(s.steps(length, length), 2)
	payoffs := pde.Grid{X: s.X}.Lines(make([]float64, (steps+1)*len(s.gain))) // by step, from the earliest
	one := make([]float64, len(s.gain))
	for _, o := range options {
		clear(one)
		s.addPayoff(one, o)
		position := (o.Expiry - to) / length * float64(steps)
		first := min(max(int(math.Round(position))-1, 0), steps-2)
		for step := first; step < first+3; step++ {
			vec.AddScaled(payoffs[step], payoffs[step], one, rootShare(position, step, first))
		}
	}
	for step, payoff := range slices.Backward(payoffs) {
		if step < steps {
			next := to + length*float64(step)/float64(steps)
			s.lattice.retreat(s.values, s.now, next, 1)
			s.now = next
		}
		s.addLine(payoff)
	}
}
