package quadrature

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/riskmc/riskmc/internal/check"
)

// MaxNodes limits a rule. The time taken grows like the square of the nodes.
const MaxNodes = 10_000

// Rule is a quadrature rule, with its nodes in increasing order. A weight too
// small for a float64 is zero.
type Rule struct {
	Nodes, Weights []float64
}

// Integrate returns the weighted sum of f at the nodes. It does not call f where
// the weight is zero.
func (r Rule) Integrate(f func(x float64) float64) (sum float64) {
	var lost float64
	for i, w := range r.Weights {
		if w != 0 {
			term := float64(w*f(r.Nodes[i])) + lost
			next := sum + term
			if sum, lost = next, term-(next-sum); math.IsInf(sum, 0) {
				lost = 0
			}
		}
	}
	return sum
}

// OrderError reports that the input cannot support as many nodes as were asked
// for. It matches riskmc.ErrInvalid.
type OrderError struct {
	Order, Highest int
	Cause          string
}

func (e *OrderError) Error() string {
	return fmt.Sprintf("quadrature: no rule of order %d: %s; the highest usable order is %d", e.Order, e.Cause, e.Highest)
}

// Unwrap returns riskmc.ErrInvalid.
func (e *OrderError) Unwrap() error { return check.ErrInvalid }

func checkOrder(n, limit int) error {
	return check.Within("quadrature: the number of nodes", n, 1, limit)
}

// FromRecurrence returns the rule of the monic orthogonal polynomials
//
//	pₖ₊₁(x) = (x − alpha[k])·pₖ(x) − beta[k]·pₖ₋₁(x),
//
// where beta[0] is the total weight. It has one node for each coefficient.
func FromRecurrence(alpha, beta []float64) (Rule, error) {
	n := len(alpha)
	err := cmp.Or(checkOrder(n, MaxNodes), check.Length("quadrature: beta", len(beta), n), check.Each("quadrature: alpha", alpha, check.Finite), check.Each("quadrature: beta", beta, check.Positive))
	if err != nil {
		return Rule{}, err
	}
	m := jacobiMatrix{alpha: alpha, beta: beta, root: make([]float64, n), down: make([]float64, n), up: make([]float64, n)}
	for k := range beta {
		m.root[k] = math.Sqrt(beta[k])
	}
	r := Rule{slices.Clone(alpha), make([]float64, n)}
	if !(gonum.Implementation{}).Dsterf(n, r.Nodes, slices.Clone(m.root[1:])) {
		return Rule{}, fmt.Errorf("quadrature: %w: the eigenvalues did not converge", check.ErrNumerical)
	}
	for i := range r.Nodes {
		for range 2 {
			shift, share := m.eigenvector(r.Nodes[i])
			r.Nodes[i], r.Weights[i] = r.Nodes[i]+shift, beta[0]*share
		}
	}
	if !slices.ContainsFunc(alpha, func(a float64) bool { return a != 0 }) {
		for i, j := 0, n-1; i <= j; i, j = i+1, j-1 {
			half := (r.Nodes[j] - r.Nodes[i]) / 2
			r.Nodes[i], r.Nodes[j], r.Weights[i] = -half, half, r.Weights[j]
		}
	}
	if total := r.Integrate(func(float64) float64 { return 1 }); !(math.Abs(total/beta[0]-1) < 1e-8) {
		return Rule{}, fmt.Errorf("quadrature: %w: nodes are too close to tell apart", check.ErrNumerical)
	}
	return r, nil
}

// jacobiMatrix is the tridiagonal matrix of a recurrence, with room for pivots.
type jacobiMatrix struct{ alpha, beta, root, down, up []float64 }

// eigenvector returns a correction to the eigenvalue x, and the squared first
// component of its unit eigenvector. It factorises from both ends towards the
// largest component, so that even a tiny weight keeps its relative accuracy.
func (m jacobiMatrix) eigenvector(x float64) (shift, share float64) {
	n := len(m.alpha)
	pivot := func(d, beta float64) float64 { return cmp.Or(d, 1e-100*math.Sqrt(beta)) }
	m.down[0], m.up[n-1] = m.alpha[0]-x, m.alpha[n-1]-x
	for k := 1; k < n; k++ {
		j := n - k
		m.down[k-1], m.up[j] = pivot(m.down[k-1], m.beta[k]), pivot(m.up[j], m.beta[j])
		m.down[k], m.up[j-1] = m.alpha[k]-x-m.beta[k]/m.down[k-1], m.alpha[j-1]-x-m.beta[j]/m.up[j]
	}
	twist, residual := 0, m.up[0]
	for k := 1; k < n; k++ {
		if r := m.up[k] - m.beta[k]/m.down[k-1]; math.Abs(r) < math.Abs(residual) {
			twist, residual = k, r
		}
	}
	norm, first, last := 1.0, 1.0, 1.0
	for k := twist; k > 0 && first != 0; k-- {
		first *= m.root[k] / m.down[k-1]
		norm += first * first
	}
	for k := twist + 1; k < n && last != 0; k++ {
		last *= m.root[k] / m.up[k]
		norm += last * last
	}
	return residual / norm, first * first / norm
}

// generate returns the rule of a recurrence, with its nodes mapped to
// shift + scale·x.
func generate(n int, shift, scale float64, coefficients func(k float64) (alpha, beta float64)) (Rule, error) {
	if err := checkOrder(n, MaxNodes); err != nil {
		return Rule{}, err
	}
	alpha, beta := make([]float64, n), make([]float64, n)
	for k := range n {
		if alpha[k], beta[k] = coefficients(float64(k)); !(beta[k] > 0 && beta[k] < 1e300 && math.Abs(alpha[k]) < 1e150) {
			return Rule{}, &OrderError{n, k, "the recurrence leaves the range of a float64"}
		}
	}
	r, err := FromRecurrence(alpha, beta)
	for i, x := range r.Nodes {
		r.Nodes[i] = shift + scale*x
	}
	return r, cmp.Or(err, check.Each("quadrature: the nodes", r.Nodes, check.Finite))
}
