package xva

import (
	"math"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/collateral"
	"github.com/riskmc/riskmc/xva/internal/scenario"
	"github.com/riskmc/riskmc/xva/internal/valuation"
)

// tinyValue keeps a division from 0/0. It is far under any amount, and its square does not underflow.
const tinyValue = 1e-150

// addShares adds to shares the weight that the CVA of one period gives each row of a ledger. The
// margin counts against each trade in proportion to its value, as Pykhtin and Rosen proposed.
func addShares(shares valuation.Ledger, period int, x collateral.Exposure, total valuation.Ledger,
	loss []float64, b *scenario.Block) {
	p := total.Periods[period]
	exposed := b.Scratch() // the loss where there is an exposure
	vec.Select(exposed, x.Fitted, loss, b.Filled(0))

	// The value at close-out weighs exposed·B(0,close).
	weight := b.Scratch()
	total.Dates[p.Close].Apply(weight, exposed, b)
	vec.AddScaled(shares.Value[p.Close], shares.Value[p.Close], weight, 1)

	// The value at the call weighs −exposed·B(0,call)·secured, where secured = margin/value in [0, 1].
	// It is taken as margin·value/(value² + tiny²), which is 0 where the value is.
	value := total.Value[p.Call]
	square, secured := b.Scratch(), b.Scratch()
	vec.Mul(square, value, value)
	vec.Affine(square, square, 1, tinyValue*tinyValue)
	vec.Mul(secured, x.Margin, value)
	vec.Div(secured, secured, square)
	vec.Clamp(secured, secured, 0, 1)
	vec.Mul(weight, secured, exposed)
	total.Dates[p.Call].Apply(weight, weight, b)
	vec.AddScaled(shares.Value[p.Call], shares.Value[p.Call], weight, -1)

	// The residual weighs exposed·slope, and the unpaid flows weigh exposed.
	if x.Slope != nil {
		vec.Mul(shares.Residual[p.Open], x.Slope, exposed)
	}
	if total.KeepsUnpaid() {
		vec.Copy(shares.Unpaid[period], exposed)
	}
}

// allocate values each trade again, against the shares. What no trade's value
// accounts for, such as an independent amount, is split by the trades' absolute values.
func (n *netting) allocate(out [][]float64, cva []float64, shares valuation.Ledger, b *scenario.Block) {
	rest := b.Scratch() // the CVA less the shares so far
	sizes := b.Zeros(len(out))
	totalSize := b.Filled(0)
	vec.Copy(rest, cva)
	mark := b.Arena().Mark()
	for i := 0; i < len(out) && !b.Cancelled(); i++ {
		b.Arena().Release(mark)

		// share = Σ weight·the trade's own ledger
		own := n.book.ValueTrade(i, b)
		clear(out[i])
		addProducts(out[i], own.Value, shares.Value)
		addProducts(out[i], own.Residual, shares.Residual)
		addProducts(out[i], own.Unpaid, shares.Unpaid)
		vec.AddScaled(rest, rest, out[i], -1)

		vec.Fill(sizes[i], tinyValue) // an equal split, if all are worth nothing
		for _, value := range own.Value {
			addSizes(sizes[i], value)
		}
		vec.AddScaled(totalSize, totalSize, sizes[i], 1)
	}

	// share += size·rest/Σ size
	vec.Div(rest, rest, totalSize)
	for i, row := range out {
		vec.MulAdd(row, rest, sizes[i], row)
	}
}

// addProducts adds Σ x[k]·y[k] to dst.
func addProducts(dst []float64, x, y [][]float64) {
	for k := range x {
		vec.MulAdd(dst, x[k], y[k], dst)
	}
}

// addSizes adds |x| to dst.
func addSizes(dst, x []float64) {
	for i := range dst {
		dst[i] += math.Abs(x[i])
	}
}
