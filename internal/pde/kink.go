package pde

import "github.com/riskmc/riskmc/internal/vec"

// AddPositivePart adds weight·max(g, 0) to a line, where g is smooth.
//
// Values at the nodes alone would miss where each kink lies in its cell, which costs
// two orders of accuracy. So the two nodes around it also get the Euler-Maclaurin
// terms that make the line's sum against any smooth density right to fourth order.
// The line then means something only after some steps back in time.
func AddPositivePart(line, g []float64, weight float64) {
	line = line[:len(g)]
	positive := g[0] > 0
	for i, value := range g {
		if value > 0 {
			line[i] += weight * value
		}
		if (value > 0) != positive {
			positive = !positive
			correctKink(line, g, i-1, weight)
		}
	}
}

// correctKink handles a change of sign between nodes i and i + 1.
func correctKink(line, g []float64, i int, weight float64) {
	if i < 1 || i+2 >= len(g) {
		return // no path comes this far
	}
	// The cubic through four nodes, in the distance from node i.
	a, b, c, d := g[i-1], g[i], g[i+1], g[i+2]
	cubic := []float64{b, -a/3 - b/2 + c - d/6, (a+c)/2 - b, (d-a)/6 + (b-c)/2}
	derivative := []float64{cubic[1], 2 * cubic[2], 3 * cubic[3]}

	// The kink is its root, which starts from that of the chord.
	root := b / (b - c)
	const newtonSteps = 2 // from an error of second order, to far below the grid's
	for range newtonSteps {
		next := root - vec.Horner(root, cubic)/vec.Horner(root, derivative)
		if next >= 0 && next <= 1 {
			root = next
		}
	}
	slope, bend := vec.Horner(root, derivative), derivative[1]+2*derivative[2]*root
	if b > 0 { // max(g, 0) = g + max(−g, 0), and g itself is smooth
		slope, bend = -slope, -bend
	}
	// Bernoulli's polynomials at the distance from the kink to the next node.
	theta := 1 - root
	b2, b3 := theta*(theta-1)+1.0/6, theta*(theta-0.5)*(theta-1)
	// The missing mass, and its moment about the kink, are shared between the two nodes.
	mass, moment := b2/2*slope+b3/6*bend, b3/3*slope
	line[i] += weight * (theta*mass - moment)
	line[i+1] += weight * (root*mass + moment)
}
