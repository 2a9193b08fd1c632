package option

import (
	"math"
	"slices"
	"sort"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/gauss"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// ladder is a pair's options in the order of their expiries, with the span from each expiry to the next.
type ladder struct {
	pair    *Pair
	options []Vanilla
	spans   []gauss.Span // up to each option's, from the one before
}

func newLadder(pair *Pair, options []Vanilla) ladder {
	l := ladder{pair, options, make([]gauss.Span, len(options))}
	for i := 1; i < len(options); i++ {
		l.spans[i] = pair.ratio.Over(options[i-1].Expiry, options[i].Expiry)
	}
	return l
}

// deviations returns those of the log price at each expiry from the first given, as seen at time t.
func (l ladder) deviations(t float64, first int) []float64 {
	deviations := make([]float64, len(l.options))
	span := l.pair.ratio.Over(t, l.options[first].Expiry)
	for i := first; i < len(l.options); i++ {
		if i > first {
			span.Extend(&l.spans[i])
		}
		deviations[i] = math.Sqrt(span.Variance())
	}
	return deviations
}

// pillars returns those of the options that expire after time t. It takes their deviations as seen today.
func (l ladder) pillars(t float64, whole []float64) []pillar {
	// Sharing an option between two forward prices that are this share of its deviation apart moves its price by
	// under 0.1%.
	const widest = 0.07
	first := sort.Search(len(l.options), func(i int) bool { return l.options[i].Expiry > t+scenario.SameTime })
	left := l.deviations(t, first)
	bonds := make([][]bondTerms, len(l.options))
	pasts := make([]mc.RateMoments, len(l.pair.bonds))
	for j, side := range l.pair.bonds {
		pasts[j] = side.rates.Moments(0, t)
	}
	for i := first; i < len(l.options); i++ {
		bonds[i] = l.pair.bondsFor(t, l.options[i].Expiry, pasts)
	}
	newPillar := func(i int) pillar {
		return pillar{bonds: bonds[i], spread: math.Sqrt(max(whole[i]*whole[i]-left[i]*left[i], 0))}
	}

	// Each pillar is the furthest expiry that is close enough to the last, or else the very next. The options between
	// two are shared linearly in their distance.
	pillars := []pillar{newPillar(first)}
	pillars[0].add(l.options[first], left[first], 1)
	for from := first; from+1 < len(l.options); {
		to := from + 1
		for to+1 < len(l.options) && distance(bonds[from], bonds[to+1], pasts) <= widest*left[from] {
			to++
		}
		width := distance(bonds[from], bonds[to], pasts)
		near, far := &pillars[len(pillars)-1], newPillar(to)
		for i := from + 1; i <= to; i++ {
			var share float64
			if width > 0 {
				share = distance(bonds[from], bonds[i], pasts) / width
			}
			near.add(l.options[i], left[i], 1-share)
			far.add(l.options[i], left[i], share)
		}
		if width > 0 {
			pillars = append(pillars, far)
		}
		from = to
	}
	for i := range pillars {
		pillars[i].tabulate()
	}
	return pillars
}

// unexpired is an option with the deviation that it has left.
type unexpired struct {
	Vanilla
	deviation float64
}

// addTo adds the option's value at some forward prices.
func (o unexpired) addTo(dst, forwards, room []float64) {
	vec.Fill(room, o.deviation)
	black.Prices([][]float64{room}, forwards, room, []float64{o.Strike}, o.Put)
	vec.AddScaled(dst, dst, room, o.Weight)
}

// pillar is the options that are valued on one forward price, on one date.
type pillar struct {
	bonds   []bondTerms
	spread  float64 // the deviation of the log forward price
	options []unexpired
	// If they are many, a table by the log forward price takes their place. Its values are from low to high.
	table     cubic.Even
	low, high float64
}

// add adds a share of an option.
func (p *pillar) add(o Vanilla, deviation, share float64) {
	if share > 0 {
		o.Weight *= share
		p.options = append(p.options, unexpired{o, deviation})
	}
}

// tabulate replaces many options by a table.
func (p *pillar) tabulate() {
	const (
		fewOptions = 2
		// A cell is then a thirtieth of a deviation: under the move of ten days, for thirty years.
		nodes, reach = 384, 6.5
		leastReach   = 1e-3
	)
	if len(p.options) <= fewOptions {
		return
	}
	scratch := arena.Get()
	defer scratch.Put()
	// Each measure moves the mean by up to half the variance.
	edge := max(p.spread*(reach+p.spread), leastReach)
	table := cubic.Even{From: -edge, Step: 2 * edge / (nodes - 1), Values: make([]float64, nodes)}
	logs := scratch.Take(nodes)
	for i := range logs {
		logs[i] = table.Node(i)
	}
	p.evaluate(table.Values, logs, scratch)
	p.low, p.high = min(slices.Min(table.Values), 0), max(slices.Max(table.Values), 0)
	p.table = table
	p.options = nil
}

// evaluate sets dst to the options' value at some log forward prices.
func (p *pillar) evaluate(dst, logForwards []float64, scratch *arena.Arena) {
	if p.table.Values != nil {
		p.table.Map(dst, logForwards)
		vec.Clamp(dst, dst, p.low, p.high) // a book that is all long, or all short, keeps its sign
		return
	}
	defer scratch.Release(scratch.Mark())
	forwards, room := scratch.Take(len(dst)), scratch.Take(len(dst))
	vec.Exp(forwards, logForwards)
	clear(dst)
	for _, o := range p.options {
		o.addTo(dst, forwards, room)
	}
}
