package lsmc

// surface is a fitted sheet, in the form that is fastest to evaluate.
type surface struct {
	sheet
	patches []patch // by cell
}

// patch is level + slopeU·du + (slopeV + twist·du)·dv, where du and dv are
// measured from the corner (u, v).
type patch struct{ u, v, level, slopeU, slopeV, twist float64 }

func newSurface(s sheet, heights []float64) surface {
	f, row := surface{sheet: s}, len(s.u.knots)
	for j := range max(len(s.v.knots)-1, 1) {
		for i := range row - 1 {
			h, width := heights[i+j*row:], s.u.knots[i+1]-s.u.knots[i]
			p := patch{u: s.u.knots[i], level: h[0], slopeU: (h[1] - h[0]) / width}
			if s.v.knots != nil {
				height := s.v.knots[j+1] - s.v.knots[j]
				p.v, p.slopeV, p.twist = s.v.knots[j], (h[row]-h[0])/height, ((h[row+1]-h[row])/width-p.slopeU)/height
			}
			f.patches = append(f.patches, p)
		}
	}
	return f
}

func (f *surface) addTo(dst []float64, c chunk) {
	cells, u := f.u.cells(c)[:len(dst)], c.variable(f.u.variable)[:len(dst)]
	patches := f.patches
	if f.v.knots == nil {
		for i := range dst {
			p := &patches[cells[i]]
			dst[i] += p.level + p.slopeU*(u[i]-p.u)
		}
		return
	}
	rows, v, row := f.v.cells(c)[:len(dst)], c.variable(f.v.variable)[:len(dst)], int64(len(f.u.knots)-1)
	for i := range dst {
		p := &patches[cells[i]+row*rows[i]]
		du := u[i] - p.u
		dst[i] += p.level + p.slopeU*du + (p.slopeV+p.twist*du)*(v[i]-p.v)
	}
}
