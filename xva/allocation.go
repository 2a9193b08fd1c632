package xva

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
)

// share adds to shares the weight that the CVA of window k gives each row of a
// ledger. The loss is zero where there is no exposure. The margin counts against
// each trade in proportion to its value, as Pykhtin and Rosen proposed.
func (n *netting) share(shares ledger, k int, x exposure, total ledger, loss []float64, s *Scenario) {
	w, weight, square := n.windows[k], s.Scratch(), s.Scratch()
	n.marks[w.close].apply(weight, loss, s)
	vec.AddScaled(shares.value[w.close], shares.value[w.close], weight, 1)

	value := total.value[w.open]
	vec.Mul(square, value, value)
	vec.Affine(square, square, 1, 1e-300)
	vec.Mul(weight, x.margin, value)
	vec.Div(weight, weight, square)
	vec.Clamp(weight, weight, 0, 1)
	vec.Mul(weight, weight, loss)
	n.marks[w.open].apply(weight, weight, s)
	vec.AddScaled(shares.value[w.open], shares.value[w.open], weight, -1)
	if x.slope != nil {
		vec.Mul(shares.gap[w.open], x.slope, loss)
	}
	if n.lagged() {
		vec.Copy(shares.unpaid[k], loss)
	}
}

// allocate values each trade again, against the shares. What no trade's value
// accounts for, such as an independent amount, is split by the trades' absolute values.
func (n *netting) allocate(out [][]float64, cva []float64, shares ledger, s *Scenario) {
	rest, sizes, total := s.Scratch(), s.zeros(len(out)), s.zero()
	vec.Copy(rest, cva)
	mark := s.scratch.Mark()
	for i, p := range n.positions {
		if s.scratch.Release(mark); s.cancelled() {
			return
		}
		own := n.newLedger(s)
		p.addTo(own, n.book, s)
		clear(out[i])
		for _, pair := range [...][2][][]float64{{own.value, shares.value}, {own.gap, shares.gap}, {own.unpaid, shares.unpaid}} {
			for k, row := range pair[0] {
				vec.MulAdd(out[i], row, pair[1][k], out[i])
			}
		}
		vec.AddScaled(rest, rest, out[i], -1)
		vec.Fill(sizes[i], 1e-150) // an equal split, if all are worth nothing
		for _, value := range own.value {
			for path, x := range value {
				sizes[i][path] += math.Abs(x)
			}
		}
		vec.AddScaled(total, total, sizes[i], 1)
	}
	vec.Div(rest, rest, total)
	for i, row := range out {
		vec.MulAdd(row, rest, sizes[i], row)
	}
}
