package market

import "math"

// lattice carries laws whose density is linear between its knots. Such a law is a
// mixture of hats, one at each inner knot. Diffusing the hats' weights as a
// martingale on their means raises every call price, so it makes no arbitrage.
type lattice struct {
	knots    []float64
	logMeans []float64 // of each hat; entries are by knot, and the ends have no hat
	// up and down are the rates of jumps to the next hats at unit volatility.
	// They are zero for the outermost, which absorb.
	up, down []float64
	centre   int // the hat with mean 1
}

// latticeReach is the logarithm of the last knot.
const latticeReach = 18

// newLattice spaces knots in the logarithm by 3% of the distance from the
// forward, or of the given width if that is more.
func newLattice(width float64) *lattice {
	const step = 0.03
	half := int(math.Asinh(latticeReach/width)/step) + 1
	n := 2*half + 1
	l := &lattice{
		knots:    make([]float64, n),
		logMeans: make([]float64, n),
		up:       make([]float64, n),
		down:     make([]float64, n),
		centre:   half,
	}
	for i := range l.knots {
		l.knots[i] = math.Exp(width * math.Sinh(step*float64(i-half)))
	}

	// Scale the knots so that the middle hat has mean 1.
	mean := func(i int) float64 { return (l.knots[i-1] + l.knots[i] + l.knots[i+1]) / 3 }
	unit := mean(half)
	for i := range l.knots {
		l.knots[i] /= unit
	}

	// The jumps from x have no drift, and variance x²: up·above = down·below, and up·above² + down·below² = x².
	for i := 1; i < n-1; i++ {
		x := mean(i)
		l.logMeans[i] = math.Log(x)
		if i > 1 && i < n-2 {
			above, below := mean(i+1)-x, x-mean(i-1)
			l.up[i] = x * x / (above * (above + below))
			l.down[i] = x * x / (below * (above + below))
		}
	}
	return l
}

// diffuse advances the weights in place by implicit steps, which keep them
// positive and their mean at 1, under a local variance at each hat.
func (l *lattice) diffuse(weights, variance []float64, dt float64, steps int) {
	n := len(weights)
	work := make([]float64, 3*n)
	inversePivot, fromBelow, fromAbove := work[:n], work[n:2*n], work[2*n:]
	dt /= float64(steps)

	// Factorize the tridiagonal matrix of a step. Each pivot is built as a sum of positive terms, so nothing cancels.
	var kept float64 // the share of the last pivot that is not its jump up
	for i := 1; i < n-1; i++ {
		up, down := dt*variance[i]*l.up[i], dt*variance[i]*l.down[i]
		stays := 1 + down*kept
		inversePivot[i] = 1 / (stays + up)
		kept = stays * inversePivot[i]
		fromBelow[i+1] = up * inversePivot[i]
		fromAbove[i-1] = down * inversePivot[i-1]
	}

	// Each step substitutes upwards, and then back down.
	for range steps {
		var w float64
		for i := 1; i < n-1; i++ {
			w = weights[i] + fromBelow[i]*w
			weights[i] = w
		}
		for i := n - 2; i > 0; i-- {
			w = weights[i]*inversePivot[i] + fromAbove[i]*w
			weights[i] = w
		}
	}
}
