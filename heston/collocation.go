package heston

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/draw"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
)

// Collocation is BroadieKaya with the inversion replaced by a conditional
// collocation sampler, as Grzelak and others proposed. The grid is theirs: Gauss
// nodes of the variance's law at both ends of the step, and stretched normal nodes.
//
// Each step has a table of its own, which takes about 20 ms, so it suits a few long
// steps; over 1,000 are refused.
//
// A polynomial cannot follow a variance that is often near zero, so each table is checked
// against exact quantiles. With no nodes given, a step that may be 0.05 points of volatility
// off takes PoissonConditioning's series instead. Given nodes are refused if it is far off.
type Collocation struct {
	// VarianceNodes is the number of nodes at each end, at most 12. Zero means 7.
	VarianceNodes int
	// Nodes is the number of normal nodes, at most 16. Zero means 8.
	Nodes int
}

const (
	defaultVarianceNodes, maxVarianceNodes = 7, 12
	defaultNodes, maxNodes                 = 8, 16
	maxTables                              = 1000
)

func (c Collocation) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	var tables []*collocation.Conditional
	s, transitions, err := m.exact(grid, chosenTerms, func(k int, t *transition, dst, next, counts []float64, p paths) {
		if tables[k] == nil {
			t.series(dst, next, counts, p)
			return
		}
		tables[k].Map(dst, p.zv, p.v, next)
	})
	err = cmp.Or(err,
		check.Within("heston: VarianceNodes", cmp.Or(c.VarianceNodes, 1), 1, maxVarianceNodes),
		check.Within("heston: Nodes", cmp.Or(c.Nodes, 2), 2, maxNodes),
		check.Within("heston: the steps of Collocation", len(s.steps), 0, maxTables),
	)
	tables = make([]*collocation.Conditional, len(s.steps))
	for k := 0; k < len(s.steps) && err == nil; k++ {
		tables[k], err = c.table(transitions[k], s.steps[k], s.steps[len(s.steps)-1].To)
		err = cmp.Or(err, grid.Context().Err())
	}
	return s, err
}

// table returns a step's table, or nil if the step is to take the series.
func (c Collocation) table(t *transition, step mc.Step, horizon float64) (*collocation.Conditional, error) {
	const tolerance, gross = 0.05, 2 // points, on an estimate that is several times too high
	if t.isQuiet() {
		return nil, nil
	}
	table, err := t.collocate(step, cmp.Or(c.VarianceNodes, defaultVarianceNodes), cmp.Or(c.Nodes, defaultNodes))
	var miss float64
	if err == nil {
		miss = t.tableError(table, step, horizon)
	}
	switch {
	case c == Collocation{} && (err != nil || !(miss < tolerance)):
		return nil, nil
	case err == nil && !(miss < gross):
		what := fmt.Sprintf("up to %.2g points of volatility off, on the step to %.4g", miss, step.To)
		const allowed = "closer; leave its fields zero, or use PoissonConditioning"
		return nil, check.Invalid("heston: the table of Collocation", what, allowed)
	}
	return table, err
}

// tableError estimates by how many points a table would move options, if every step up to a horizon were as far off. It
// compares quantiles at some likely ends of the step.
func (t *transition) tableError(table *collocation.Conditional, step mc.Step, horizon float64) float64 {
	const ends, scores = 24, 5
	rule, _ := quadrature.Normal(scores, 0, 1) // the arguments are valid
	stream := mc.NewStream(0, 0)
	var miss, rootMiss float64 // of the integral and of its square root
	for range ends {
		start := t.V0
		if step.From > 0 {
			start = t.newTransition(step.From, 0).drawOne(start, stream)
		}
		end := t.drawOne(start, stream)
		law, err := t.integralLaw(start, end)
		if err != nil {
			return math.Inf(1)
		}
		var meanMiss, meanRootMiss float64
		for i, z := range rule.Nodes {
			got, want := table.At(z, start, end), law.Quantile(special.NormalCDF(z))
			meanMiss += rule.Weights[i] * (got - want)
			meanRootMiss += rule.Weights[i] * (math.Sqrt(got) - math.Sqrt(want))
		}
		miss += math.Abs(meanMiss) / ends
		rootMiss += math.Abs(meanRootMiss) / ends
	}
	// The integral moves the volatility, and through the drift the forward. A point is worth about 0.4·√horizon
	// per cent of that.
	forwardMiss := math.Abs(t.Rho*t.Kappa/t.Xi-t.Rho*t.Rho/2) * miss * horizon / t.dt
	return 100 * (rootMiss/math.Sqrt(t.dt) + forwardMiss/(0.4*math.Sqrt(horizon)))
}

// drawOne draws the variance at the end of the step.
func (t *transition) drawOne(start float64, stream *mc.Stream) float64 {
	count := []float64{start * t.perUnit}
	draw.Poissons(stream, count, count)
	return t.scale * draw.Gamma(stream, max(t.shape+count[0], leastShape))
}

// collocate tabulates the integral's quantiles, on nodes of the variance at both ends of a step.
func (t *transition) collocate(step mc.Step, varianceNodes, nodes int) (*collocation.Conditional, error) {
	start, startErr := t.varianceNodes(step.From, varianceNodes)
	end, endErr := t.varianceNodes(step.To, varianceNodes)
	const outerProbability = 0.995 // of the last normal node
	stretch, err := collocation.StretchFor(nodes, outerProbability)
	if err := cmp.Or(startErr, endErr, err); err != nil {
		return nil, err
	}
	var lawErr error
	sampler, err := collocation.NewConditional(func(ends []float64) collocation.Law {
		law, err := t.integralLaw(ends[0], ends[1])
		lawErr = cmp.Or(lawErr, err)
		return law
	}, collocation.Options{Nodes: nodes, Stretch: max(stretch, 1)}, start, end)
	return sampler, cmp.Or(lawErr, err)
}

// varianceNodes returns the Gauss nodes of the variance at a time.
func (t *transition) varianceNodes(time float64, n int) ([]float64, error) {
	if time == 0 {
		return []float64{t.V0}, nil
	}
	marginal := t.newTransition(time, 0)
	// The variance is scale/2 times a noncentral chi-squared variable, whose degrees must be positive.
	const leastDegrees = 1e-6
	rule, err := quadrature.NoncentralChiSquared(n, max(2*marginal.shape, leastDegrees), 2*marginal.perUnit*t.V0)
	for i, x := range rule.Nodes {
		rule.Nodes[i] = max(x, 0) * marginal.scale / 2
	}
	return rule.Nodes, err
}
