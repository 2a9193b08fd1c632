package collocation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/quadrature"
)

// Limits on a sampler.
const (
	MaxDegree = 31     // of a polynomial map
	MaxPieces = 20_000 // of a piecewise one
)

const (
	defaultNodes                     = 5
	leastTolerance, largestTolerance = 1e-12, 0.1
)

// Options shape a sampler. The zero value is a polynomial through five nodes.
type Options struct {
	// Nodes is the number of Gauss nodes of the kernel, at least 2. Zero means 5.
	Nodes int
	// Points, if not nil, are increasing nodes to use in their place.
	Points []float64
	// Stretch divides the nodes of the normal kernel, to keep them out of tails where
	// inversion is unreliable. Zero means 1. See StretchFor.
	Stretch float64
	// Monotone joins the nodes by cubic pieces that never decrease, in place of one
	// polynomial. The tails carry on the last nodes' rate of growth, within the support.
	Monotone bool
	// Tolerance, from 1e-12 to 0.1, asks for a monotone map whose CDF is that close
	// to the law's. The sampler picks the nodes, so leave the fields above unset.
	Tolerance float64
	// Kernel is the cheap law whose draws are mapped. Nil means the standard normal,
	// which is much the fastest to draw.
	Kernel Kernel
}

// Kernel is a continuous law, such as one of gonum's.
type Kernel interface {
	CDF(x float64) float64
	Quantile(p float64) float64
}

// StretchFor returns the Stretch that puts the last of n nodes at probability p.
func StretchFor(n int, p float64) (float64, error) {
	rule, err := quadrature.Normal(n, 0, 1)
	err = cmp.Or(
		err,
		check.Within("collocation: p", p, math.Nextafter(0.5, 1), math.Nextafter(1, 0)),
	)
	if err != nil {
		return 0, err
	}
	return rule.Nodes[n-1] / special.NormalQuantile(p), nil
}

func (o Options) validate() error {
	if err := check.Optional("collocation: Kernel", o.Kernel); err != nil {
		return err
	}
	limit := MaxDegree + 1
	if o.Monotone {
		limit = MaxGridNodes
	}
	switch {
	case o.Tolerance != 0 && (o.Nodes != 0 || o.Points != nil || o.Stretch != 0):
		return check.Invalid("collocation: Tolerance", o.Tolerance, "zero if Nodes, Points or Stretch is set")
	case o.Tolerance != 0:
		return check.Within("collocation: Tolerance", o.Tolerance, leastTolerance, largestTolerance)
	case o.Kernel != nil && o.Stretch != 0:
		return check.Invalid("collocation: Stretch", o.Stretch, "zero unless the kernel is normal")
	case o.Points != nil:
		err := cmp.Or(
			check.Within("collocation: the number of Points", len(o.Points), 2, limit),
			check.Increasing("collocation: Points", o.Points, check.Finite),
		)
		if err != nil {
			return err
		}
	}
	return cmp.Or(
		check.Within("collocation: Nodes", cmp.Or(o.Nodes, 2), 2, limit),
		check.NonNegative("collocation: Stretch", o.Stretch),
	)
}

// nodes returns the nodes in the kernel's own units.
func (o Options) nodes() ([]float64, error) {
	n := cmp.Or(o.Nodes, defaultNodes)
	var rule quadrature.Rule
	var err error
	switch {
	case o.Points != nil:
		rule.Nodes = slices.Clone(o.Points)
	case o.Kernel == nil:
		rule, err = quadrature.Normal(n, 0, 1)
	default:
		rule, err = kernel{o.Kernel}.gaussRule(n)
	}
	floats.Scale(1/cmp.Or(o.Stretch, 1), rule.Nodes)
	return rule.Nodes, err
}
