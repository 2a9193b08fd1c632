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
	var lost float64 // by rounding, which Kahan's summation carries into the next term
	for i, w := range r.Weights {
		if w == 0 {
			continue
		}
		term := float64(w*f(r.Nodes[i])) + lost // the conversion forbids a fused multiply-add
		next := sum + term
		lost = term - (next - sum)
		sum = next
		if math.IsInf(sum, 0) {
			lost = 0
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
	err := cmp.Or(
		checkOrder(n, MaxNodes),
		check.Length("quadrature: beta", len(beta), n),
		check.Each("quadrature: alpha", alpha, check.Finite),
		check.Each("quadrature: beta", beta, check.Positive),
	)
	if err != nil {
		return Rule{}, err
	}
	m := newJacobiMatrix(alpha, beta)

	// The nodes are the eigenvalues.
	r := Rule{slices.Clone(alpha), make([]float64, n)}
	converged := gonum.Implementation{}.Dsterf(n, r.Nodes, slices.Clone(m.root[1:]))
	if !converged {
		return Rule{}, fmt.Errorf("quadrature: %w: the eigenvalues did not converge", check.ErrNumerical)
	}
	// Each is refined by its eigenvector, which also gives its weight.
	const refinements = 2
	for i := range r.Nodes {
		for range refinements {
			shift, share := m.eigenvector(r.Nodes[i])
			r.Nodes[i] += shift
			r.Weights[i] = beta[0] * share
		}
	}
	if !slices.ContainsFunc(alpha, func(a float64) bool { return a != 0 }) {
		r.symmetrize()
	}
	const tolerance = 1e-8
	total := r.Integrate(func(float64) float64 { return 1 })
	if !(math.Abs(total/beta[0]-1) < tolerance) {
		return Rule{}, fmt.Errorf("quadrature: %w: nodes are too close to tell apart", check.ErrNumerical)
	}
	return r, nil
}

// symmetrize removes the rounding from a rule that should be symmetric about zero.
func (r Rule) symmetrize() {
	for i, j := 0, len(r.Nodes)-1; i <= j; i, j = i+1, j-1 {
		half := (r.Nodes[j] - r.Nodes[i]) / 2
		r.Nodes[i], r.Nodes[j] = -half, half
		r.Weights[i] = r.Weights[j]
	}
}

// jacobiMatrix is the tridiagonal matrix of a recurrence.
type jacobiMatrix struct {
	alpha, beta []float64
	root        []float64 // √beta, which is beside the diagonal
	down, up    []float64 // room for the pivots of an elimination from the top, and from the bottom
}

func newJacobiMatrix(alpha, beta []float64) jacobiMatrix {
	n := len(alpha)
	root := make([]float64, n)
	for k := range beta {
		root[k] = math.Sqrt(beta[k])
	}
	return jacobiMatrix{alpha: alpha, beta: beta, root: root, down: make([]float64, n), up: make([]float64, n)}
}

// eigenvector returns a correction to the eigenvalue x, and the squared first
// component of its unit eigenvector. It factorises from both ends towards the
// largest component, so that even a tiny weight keeps its relative accuracy.
func (m jacobiMatrix) eigenvector(x float64) (shift, share float64) {
	n := len(m.alpha)
	const tiny = 1e-100 // of the entry beside it, in place of a pivot of zero
	pivot := func(d, beta float64) float64 { return cmp.Or(d, tiny*math.Sqrt(beta)) }
	m.down[0], m.up[n-1] = m.alpha[0]-x, m.alpha[n-1]-x
	for k := 1; k < n; k++ {
		m.down[k-1] = pivot(m.down[k-1], m.beta[k])
		m.down[k] = m.alpha[k] - x - m.beta[k]/m.down[k-1]
		j := n - k
		m.up[j] = pivot(m.up[j], m.beta[j])
		m.up[j-1] = m.alpha[j-1] - x - m.beta[j]/m.up[j]
	}
	// The two eliminations meet at the twist, where the residual is least and the component largest.
	twist, residual := 0, m.up[0]
	for k := 1; k < n; k++ {
		r := m.up[k] - m.beta[k]/m.down[k-1]
		if math.Abs(r) < math.Abs(residual) {
			twist, residual = k, r
		}
	}
	// From a component of 1 there, work outwards to the first and the last, and sum the squares.
	squares, first, last := 1.0, 1.0, 1.0
	for k := twist; k > 0 && first != 0; k-- {
		first *= m.root[k] / m.down[k-1]
		squares += first * first
	}
	for k := twist + 1; k < n && last != 0; k++ {
		last *= m.root[k] / m.up[k]
		squares += last * last
	}
	return residual / squares, first * first / squares
}

// generate returns the rule of a recurrence, with its nodes mapped to
// shift + scale·x. At k = 0, beta is the total weight.
func generate(n int, shift, scale float64, coefficients func(k float64) (alpha, beta float64)) (Rule, error) {
	if err := checkOrder(n, MaxNodes); err != nil {
		return Rule{}, err
	}
	alpha, beta := make([]float64, n), make([]float64, n)
	for k := range n {
		const largestAlpha = 1e150 // the root of largestWeight
		alpha[k], beta[k] = coefficients(float64(k))
		if !(beta[k] > 0 && beta[k] < largestWeight && math.Abs(alpha[k]) < largestAlpha) {
			return Rule{}, &OrderError{Order: n, Highest: k, Cause: "the recurrence leaves the range of a float64"}
		}
	}
	r, err := FromRecurrence(alpha, beta)
	for i, x := range r.Nodes {
		r.Nodes[i] = shift + scale*x
	}
	return r, cmp.Or(err, check.Each("quadrature: the nodes", r.Nodes, check.Finite))
}
