package lsmc

import "github.com/riskmc/riskmc/internal/vec"

// surface is a fitted sheet, in the form that is fastest to evaluate: a patch for
// each cell, about one origin.
type surface struct {
	sheet
	patches []vec.Patch
	u0, v0  float64
}

// newSurface takes the fitted height at each of a sheet's knots.
func newSurface(s sheet, heights []float64) surface {
	f := surface{sheet: s, u0: s.u.knots[len(s.u.knots)/2]}
	if s.v.knots != nil {
		f.v0 = s.v.knots[len(s.v.knots)/2]
	}
	for j := range max(len(s.v.knots)-1, 1) {
		for i := range len(s.u.knots) - 1 {
			f.patches = append(f.patches, f.patch(heights, i, j))
		}
	}
	return f
}

// patch returns Level + SlopeU·(u − u0) + SlopeV·(v − v0) + Twist·(u − u0)·(v − v0) on cell (i, j).
func (f *surface) patch(heights []float64, i, j int) (p vec.Patch) {
	// edge returns the value at u0, and the slope, along the cell's edge at one knot of v.
	edge := func(knot int) (level, slope float64) {
		h := heights[i+knot*len(f.u.knots):]
		width := f.u.knots[i+1] - f.u.knots[i]
		du := f.u0 - f.u.knots[i]
		return h[0] + du*(h[1]-h[0])/width, (h[1] - h[0]) / width
	}
	p.Level, p.SlopeU = edge(j)
	if f.v.knots == nil {
		return p
	}
	upperLevel, upperSlope := edge(j + 1)
	depth := f.v.knots[j+1] - f.v.knots[j]
	p.SlopeV = (upperLevel - p.Level) / depth
	p.Twist = (upperSlope - p.SlopeU) / depth
	// Move the origin from the lower edge to v0.
	dv := f.v0 - f.v.knots[j]
	p.Level += dv * p.SlopeV
	p.SlopeU += dv * p.Twist
	return p
}

func (f *surface) addTo(dst []float64, c chunk) {
	cells, u := f.u.cells(c), c.variable(f.u.variable)
	if f.v.knots == nil {
		vec.Bilinear(dst, u, u, cells, cells, f.patches, 0, f.u0, f.u0)
	} else {
		rows, v := f.v.cells(c), c.variable(f.v.variable)
		vec.Bilinear(dst, u, v, cells, rows, f.patches, int64(len(f.u.knots)-1), f.u0, f.v0)
	}
}
