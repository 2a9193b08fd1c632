package mc

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

// A Payoff turns each path into one or more numbers, whose means are estimated.
type Payoff interface {
	// Outputs validates the payoff for a grid's dates, and returns how many
	// numbers it gives for each path.
	Outputs(dates []float64) (int, error)
	// Evaluate sets every out[j][i] to output j of path i. It is called from
	// several goroutines at once, and must not keep its arguments.
	Evaluate(out [][]float64, paths *Paths)
}

// PayoffFunc is a Payoff with one output.
type PayoffFunc func(out []float64, paths *Paths)

// Outputs returns 1.
func (f PayoffFunc) Outputs([]float64) (int, error) { return 1, nil }

// Evaluate calls f.
func (f PayoffFunc) Evaluate(out [][]float64, paths *Paths) { f(out[0], paths) }

// European is a strip of calls or puts that expire on the last date, with one
// output for each strike. The prices are not discounted.
type European struct {
	// Forward multiplies the level to give the asset's price at expiry. That of a rate may be negative.
	Forward float64
	Strikes []float64
	Put     bool
}

// Outputs returns the number of strikes.
func (e European) Outputs([]float64) (int, error) {
	return len(e.Strikes), cmp.Or(
		check.Positive("mc: the size of Forward", math.Abs(e.Forward)),
		check.Each("mc: Strikes", e.Strikes, check.Finite),
	)
}

// Evaluate writes each strike's payoff.
func (e European) Evaluate(out [][]float64, paths *Paths) {
	strip(out, paths.Final(), e.Forward, e.Strikes, e.Put)
}

// Conditional writes Black's price of each strike.
func (e European) Conditional(out [][]float64, median, variance []float64) {
	scratch := arena.Get()
	defer scratch.Put()
	mean, deviation := scratch.Take(len(median)), scratch.Take(len(median))
	// mean = |Forward|·median·exp(variance/2)
	vec.MulExp(mean, median, variance, 0.5, math.Log(math.Abs(e.Forward)))
	vec.Sqrt(deviation, variance)
	if e.Forward > 0 {
		black.Prices(out, mean, deviation, e.Strikes, e.Put)
		return
	}
	// A call on −x at K is a put on x at −K.
	strikes := scratch.Take(len(e.Strikes))
	vec.Affine(strikes, e.Strikes, -1, 0)
	black.Prices(out, mean, deviation, strikes, !e.Put)
}

// strip writes the payoff at each strike, on the price scale·x.
func strip(out [][]float64, x []float64, scale float64, strikes []float64, put bool) {
	for j, strike := range strikes {
		vec.Payoff(out[j], x, scale, strike, put)
	}
}

// Asian is a strip of calls or puts on the average price over the grid's dates,
// with one output for each strike. The prices are not discounted.
type Asian struct {
	// Forward gives the forward for each date, such as a curve's method does.
	Forward func(t float64) float64
	Strikes []float64
	Put     bool
	// Geometric averages the logarithm.
	Geometric bool
	// Trapezoid approximates the continuous average from time 0, where the level is
	// taken to be 1. Otherwise every date counts equally.
	Trapezoid bool
}

// Outputs returns the number of strikes.
func (a Asian) Outputs(dates []float64) (int, error) {
	if a.Forward == nil {
		return 0, check.Missing("mc: Forward")
	}
	err := check.Each("mc: Strikes", a.Strikes, check.Finite)
	for _, t := range dates {
		err = cmp.Or(err, check.Positive(fmt.Sprint("mc: the forward at ", t), a.Forward(t)))
	}
	return len(a.Strikes), err
}

// Evaluate writes each strike's payoff.
func (a Asian) Evaluate(out [][]float64, paths *Paths) {
	average, price := paths.Scratch(), paths.Scratch()
	clear(average)
	a.eachWeight(paths.Dates(), func(date int, t, weight float64) {
		if date == today {
			vec.Fill(price, a.Forward(t))
		} else {
			vec.Affine(price, paths.Level(date), a.Forward(t), 0)
		}
		if a.Geometric {
			const least, most = 1e-300, 1e300 // keep the logarithm finite
			vec.Clamp(price, price, least, most)
			vec.Log(price, price)
		}
		vec.AddScaled(average, average, price, weight)
	})
	if a.Geometric {
		vec.Exp(average, average)
	}
	strip(out, average, 1, a.Strikes, a.Put)
}

// today is the index of time 0, where that is not one of the dates.
const today = -1

// eachWeight visits the times of the average.
func (a Asian) eachWeight(dates []float64, visit func(date int, t, weight float64)) {
	last := len(dates) - 1
	var before float64 // the time before t
	trapezoid := a.Trapezoid && dates[last] > 0
	if trapezoid {
		visit(today, 0, dates[0]/2/dates[last])
	}
	for k, t := range dates {
		weight := 1 / float64(len(dates))
		if trapezoid {
			weight = (dates[min(k+1, last)] - before) / 2 / dates[last]
			before = t
		}
		visit(k, t, weight)
	}
}
