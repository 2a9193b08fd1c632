package main

var lookupKernels = []kernel{
	{"locate", "cell []int64, x, knots []float64", 4, 4, func(m *machine) {
		cell, src, knots, one := m.slice("cell"), m.slice("x"), m.slice("knots"), m.word(1)
		m.each(func() {
			x, k := m.load(src), m.sliceLen("knots")
			count := m.spread(m.word(0), len(x))
			m.downFrom(k, func() {
				for i, below := range m.compare(m.element(knots, k), lessEqual, x) {
					if m.wide {
						m.VPADDQ(one[0], count[i], below, count[i])
					} else {
						m.VPSUBQ(below, count[i], count[i]) // true is −1
					}
				}
			})
			m.store(cell, count)
		})
	}},
}
