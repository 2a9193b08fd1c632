package cubic

// Through sets dst to the curve through some points (x, y), at some places that do not fall. Its slope at each point is
// that of the parabola through its neighbours, and outside them it is straight. So it is exact for a line.
//
// The x may stand still or step back by rounding: a point that does not move on is passed over.
func Through(dst, at, x, y []float64) {
	x, y = advancing(x, y)
	if len(x) == 1 {
		for j := range dst {
			dst[j] = y[0]
		}
		return
	}
	last := len(x) - 1
	slopes := Slopes(x, y)
	piece := Piece{From: x[0], C: [4]float64{y[0], slopes[0]}}
	i := 0 // the number of points at or before the place
	for j, place := range at {
		before := i
		for i <= last && x[i] <= place {
			i++
		}
		if i > before && i > last {
			piece = Piece{From: x[last], C: [4]float64{y[last], slopes[last]}}
		} else if i > before {
			piece = Hermite(x[i-1], x[i], y[i-1], y[i], slopes[i-1], slopes[i])
		}
		dst[j] = piece.At(place)
	}
}

// advancing returns the points that are clearly past the one before, where x is positive and of order 1.
func advancing(x, y []float64) (keptX, keptY []float64) {
	const least = 1e-9 // of x; rounding then leaves a slope seven digits
	keptX, keptY = make([]float64, 1, len(x)), make([]float64, 1, len(x))
	keptX[0], keptY[0] = x[0], y[0]
	for i := range x {
		if x[i]-keptX[len(keptX)-1] > least*max(x[i], 1) {
			keptX, keptY = append(keptX, x[i]), append(keptY, y[i])
		}
	}
	return keptX, keptY
}

// Slopes returns, at each of two or more points in order, that of the parabola through it and its neighbours. Each end
// has that of its chord.
func Slopes(x, y []float64) []float64 {
	slopes := make([]float64, len(x))
	width, chord := x[1]-x[0], (y[1]-y[0])/(x[1]-x[0])
	slopes[0] = chord
	for i := 1; i < len(x)-1; i++ {
		nextWidth := x[i+1] - x[i]
		next := (y[i+1] - y[i]) / nextWidth
		slopes[i] = (chord*nextWidth + next*width) / (width + nextWidth)
		width, chord = nextWidth, next
	}
	slopes[len(x)-1] = chord
	return slopes
}
