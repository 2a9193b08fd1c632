package stepsize

import (
	"context"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// probabilities place the strikes.
var probabilities = []float64{0.025, 0.2, 0.5, 0.8, 0.975}

// strip is options that are out of the money.
type strip struct {
	strikes, prices []float64
	puts            int       // which come first
	points          []float64 // the worth of one point of volatility
}

// strip places the options on the level's law at a grid's one date. It leaves out any that show no error.
func (p Pilot) strip(ctx context.Context, grid mc.TimeGrid) (s strip, err error) {
	expiry := grid.Dates[0]
	var law levelLaw
	if p.Truth != nil {
		law, err = p.Truth.Smile(expiry)
	} else {
		law, err = newSample(ctx, p.Process, grid)
	}
	if err != nil {
		return s, err
	}
	mean := 1.0
	if sampled, ok := law.(sample); ok {
		mean = sampled.mean()
	}
	width := law.Quantile(0.975) - law.Quantile(0.025)
	for _, probability := range probabilities {
		strike := law.Quantile(probability)
		price := law.Call(strike) - max(mean-strike, 0)
		// A normal law is 3.92 deviations wide there, and a point is a 25th of a deviation.
		point := width / 3.92 / 25 * special.NormalPDF(special.NormalQuantile(probability))
		if !p.NotPrice {
			deviation, _ := black.Deviation(mean, strike, price) // a price that has none is passed over
			point = black.Vega(mean, strike, deviation) * math.Sqrt(expiry) / 100
		}
		const least = 1e-7 // of the forward; a price that moves less is lost in rounding
		if point > least*math.Abs(mean) && price > 0 {
			s.strikes = append(s.strikes, strike)
			s.prices = append(s.prices, price)
			s.points = append(s.points, point)
		}
	}
	s.puts, _ = slices.BinarySearch(s.strikes, mean)
	return s, nil
}

// usePuts replaces the calls on a level of mean 1.
func (s *strip) usePuts() {
	for ; s.puts < len(s.strikes); s.puts++ {
		s.prices[s.puts] += s.strikes[s.puts] - 1
	}
}

func (s strip) Outputs([]float64) (int, error) { return len(s.strikes), nil }

func (s strip) sides() (puts, calls mc.European) {
	puts = mc.European{Forward: 1, Strikes: s.strikes[:s.puts], Put: true}
	calls = mc.European{Forward: 1, Strikes: s.strikes[s.puts:]}
	return puts, calls
}

func (s strip) Evaluate(out [][]float64, paths *mc.Paths) {
	puts, calls := s.sides()
	puts.Evaluate(out[:s.puts], paths)
	calls.Evaluate(out[s.puts:], paths)
}

func (s strip) Conditional(out [][]float64, median, variance []float64) {
	puts, calls := s.sides()
	puts.Conditional(out[:s.puts], median, variance)
	calls.Conditional(out[s.puts:], median, variance)
}

// levelLaw is a market.Smile, or a sample in its place.
type levelLaw interface {
	Quantile(p float64) float64
	Call(strike float64) float64
}

// sample is levels in order.
type sample []float64

func newSample(ctx context.Context, process mc.Process, grid mc.TimeGrid) (sample, error) {
	paths, err := mc.Simulate(ctx, process, grid, mc.Config{Paths: pilotPaths / 4, Batches: 2, Workers: 1})
	if err != nil {
		return nil, err
	}
	return slices.Sorted(slices.Values(paths.Final())), nil
}

func (s sample) mean() float64              { return vec.Sum(s) / float64(len(s)) }
func (s sample) Quantile(p float64) float64 { return s[int(p*float64(len(s)))] }

func (s sample) Call(strike float64) (price float64) {
	for _, x := range s {
		price += max(x-strike, 0) / float64(len(s))
	}
	return price
}
