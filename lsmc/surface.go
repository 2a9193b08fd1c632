package lsmc

import "github.com/riskmc/riskmc/internal/vec"

// surface is a fitted sheet, in the form that is fastest to evaluate: a patch for
// each cell, about one origin.
type surface struct {
	sheet
	patches []vec.Patch
	u0, v0  float64
}

func newSurface(s sheet, heights []float64) surface {
	row := len(s.u.knots)
	f := surface{sheet: s, u0: s.u.knots[row/2]}
	for j := range max(len(s.v.knots)-1, 1) {
		for i := range row - 1 {
			h, width, du := heights[i+j*row:], s.u.knots[i+1]-s.u.knots[i], f.u0-s.u.knots[i]
			// line returns the value at u0, and the slope, along one edge of the cell.
			line := func(h []float64) (float64, float64) { return h[0] + du*(h[1]-h[0])/width, (h[1] - h[0]) / width }
			var p vec.Patch
			if p.Level, p.SlopeU = line(h); s.v.knots != nil {
				f.v0 = s.v.knots[len(s.v.knots)/2]
				level, slope := line(h[row:])
				height, dv := s.v.knots[j+1]-s.v.knots[j], f.v0-s.v.knots[j]
				p.SlopeV, p.Twist = (level-p.Level)/height, (slope-p.SlopeU)/height
				p.Level, p.SlopeU = p.Level+dv*p.SlopeV, p.SlopeU+dv*p.Twist
			}
			f.patches = append(f.patches, p)
		}
	}
	return f
}

func (f *surface) addTo(dst []float64, c chunk) {
	cells, u := f.u.cells(c), c.variable(f.u.variable)
	if f.v.knots == nil {
		vec.Bilinear(dst, u, u, cells, cells, f.patches, 0, f.u0, f.u0)
	} else {
		vec.Bilinear(dst, u, c.variable(f.v.variable), cells, f.v.cells(c), f.patches, int64(len(f.u.knots)-1), f.u0, f.v0)
	}
}
