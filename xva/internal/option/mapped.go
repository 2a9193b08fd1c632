package option

import (
	"math"
	"sync"

	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/xva/internal/linear"
)

// kernelMaps keeps the maps from an asset's kernel to its level. Each is made when a gain first needs it.
type kernelMaps struct {
	make func(t float64) (func(dst, x []float64), error)

	mu     sync.Mutex
	byTime map[float64]func(dst, x []float64)
}

func (m *kernelMaps) at(t float64) func(dst, x []float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.byTime[t] == nil {
		level, err := m.make(t)
		if err != nil {
			// The lattice then fails, the option is booked as a flow, and simulating its date reports the cause.
			level = func(dst, _ []float64) { vec.Fill(dst, math.NaN()) }
		}
		m.byTime[t] = level
	}
	return m.byTime[t]
}

// mappedGain is a line in the level at one time, as a function of the kernel.
type mappedGain struct {
	line linear.Line
	time float64
	maps *kernelMaps
}

func (g mappedGain) Evaluate(dst, x []float64) {
	g.maps.at(g.time)(dst, x)
	g.line.Evaluate(dst, dst)
}

// inLevel returns a gain as a function of the level, if it is one of a kernel.
func inLevel(gain linear.Function) linear.Function {
	if mapped, ok := gain.(mappedGain); ok {
		return mapped.line
	}
	return gain
}

// IsMapped reports whether a factor's lattice is on a kernel, and not on the level that flows read.
func IsMapped(f Factor) bool {
	a, ok := f.(*asset)
	return ok && a.maps != nil
}
