package heston

import (
	"cmp"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/quadrature"
)

// Collocation is BroadieKaya with the inversion replaced by a conditional
// collocation sampler, as Grzelak and others proposed. The grid is theirs: Gauss
// nodes of the variance's law at both ends of the step, and stretched normal nodes.
//
// Each step has a table of its own, which takes about 10 ms, so it suits a few long
// steps; over 1,000 are refused.
type Collocation struct {
	// VarianceNodes is the number of nodes at each end, at most 12. Zero means 7.
	VarianceNodes int
	// Nodes is the number of normal nodes, at most 16. Zero means 8.
	Nodes int
}

func (c Collocation) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	var samplers []*collocation.Conditional
	s, transitions, err := m.exact(grid, 8, func(k int, t *transition, dst, next, counts []float64, p paths) {
		if samplers[k] == nil {
			t.series(dst, next, counts, p)
			return
		}
		samplers[k].Map(dst, p.zv, p.v, next)
	})
	varianceNodes, nodes := cmp.Or(c.VarianceNodes, 7), cmp.Or(c.Nodes, 8)
	err = cmp.Or(err, check.Within("heston: VarianceNodes", varianceNodes, 1, 12), check.Within("heston: Nodes", nodes, 2, 16), check.Within("heston: the steps of Collocation", len(s.steps), 0, 1000))
	samplers = make([]*collocation.Conditional, len(s.steps))
	for k := 0; k < len(s.steps) && err == nil; k++ {
		if !transitions[k].isQuiet() {
			samplers[k], err = transitions[k].collocate(s.steps[k], varianceNodes, nodes)
		}
	}
	return s, err
}

func (t *transition) collocate(step mc.Step, varianceNodes, nodes int) (*collocation.Conditional, error) {
	start, startErr := t.varianceNodes(step.From, varianceNodes)
	end, endErr := t.varianceNodes(step.To, varianceNodes)
	stretch, err := collocation.StretchFor(nodes, 0.995)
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
	rule, err := quadrature.NoncentralChiSquared(n, max(2*marginal.shape, 1e-6), 2*marginal.perUnit*t.V0)
	for i, x := range rule.Nodes {
		rule.Nodes[i] = max(x, 0) * marginal.scale / 2
	}
	return rule.Nodes, err
}
