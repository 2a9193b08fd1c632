package sde

import (
	"slices"

	"github.com/riskmc/riskmc/mc"
)

func (p pieces) parameters(name string) (all []mc.Parameter) {
	for i := range min(len(p.times), len(p.values)) {
		all = append(all, mc.Parameter{Name: name, Time: p.times[i], Value: p.values[i]})
	}
	return all
}

// replaced returns a copy with one value changed. An index that is out of range changes nothing.
func replaced(values []float64, index int, value float64) []float64 {
	values = slices.Clone(values)
	if index >= 0 && index < len(values) {
		values[index] = value
	}
	return values
}

// Parameters makes the model an mc.Parametric, in its Vol.
func (m Black) Parameters() []mc.Parameter { return []mc.Parameter{{Name: "Vol", Value: m.Vol}} }

// WithParameter is part of that.
func (m Black) WithParameter(_ int, value float64) mc.Process {
	m.Vol = value
	return m
}

// Parameters makes the model an mc.Parametric, in its Vols.
func (m PiecewiseBlack) Parameters() []mc.Parameter { return pieces{m.Times, m.Vols}.parameters("Vol") }

// WithParameter is part of that.
func (m PiecewiseBlack) WithParameter(index int, value float64) mc.Process {
	m.Vols = replaced(m.Vols, index, value)
	return m
}

// Parameters makes the model an mc.Parametric, in its Vol.
func (m HullWhite) Parameters() []mc.Parameter { return []mc.Parameter{{Name: "Vol", Value: m.Vol}} }

// WithParameter is part of that.
func (m HullWhite) WithParameter(_ int, value float64) mc.Process {
	m.Vol = value
	return m
}

// Parameters makes the model an mc.Parametric, in its Vols.
func (m PiecewiseHullWhite) Parameters() []mc.Parameter {
	return pieces{m.Times, m.Vols}.parameters("Vol")
}

// WithParameter is part of that.
func (m PiecewiseHullWhite) WithParameter(index int, value float64) mc.Process {
	m.Vols = replaced(m.Vols, index, value)
	return m
}

// Parameters makes the model an mc.Parametric, in its Alphas.
func (m LGM) Parameters() []mc.Parameter { return pieces{m.Times, m.Alphas}.parameters("Alpha") }

// WithParameter is part of that.
func (m LGM) WithParameter(index int, value float64) mc.Process {
	m.Alphas = replaced(m.Alphas, index, value)
	return m
}
