// Command collocation plots collocation samplers against their exact laws, and
// their error against the number of nodes.
package main

import (
	"fmt"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/examples/internal/chart"
	"github.com/riskmc/riskmc/examples/internal/demo"
)

func main() {
	save := demo.Plot("collocation.png")
	var panels []chart.Panel
	for _, c := range []struct {
		name  string
		law   collocation.Distribution
		right float64 // the end of the plot
	}{
		{"Noncentral chi-squared (1.2, 0.1)", cev.NoncentralChiSquared{K: 1.2, Lambda: 0.1}, 2},
		{"CEV with 65% mass at zero", cev.Model{Forward: 0.07, Sigma: 0.4, Beta: 0.5}.At(2), 0.6},
	} {
		exact := chart.Function("exact", chart.Solid, 0, c.right, c.law.CDF)
		cdfs := chart.Panel{Title: c.name, X: "y", Y: "CDF", Series: []chart.Series{exact}}
		for _, nodes := range []int{3, 5} {
			s, _ := build(c.law, collocation.Options{Nodes: nodes})
			cdfs.Series = append(cdfs.Series, chart.Function(fmt.Sprint(nodes, " nodes"), chart.Dashed, 0, c.right, s.CDF))
		}
		panels = append(panels, cdfs, convergence(c.name, c.law))
	}
	save(panels...)
}

func build(law collocation.Distribution, options collocation.Options) (*collocation.Sampler, collocation.Errors) {
	s := demo.Must(collocation.New(collocation.From(law), options))
	return s, demo.Must(s.Errors())
}

func convergence(name string, law collocation.Distribution) chart.Panel {
	series := []chart.Series{
		{Name: "polynomial", Style: chart.Marked},
		{Name: "monotone", Style: chart.Marked},
		{Name: "by tolerance", Style: chart.Marked},
	}
	for _, nodes := range []int{3, 5, 7, 9, 13, 17} {
		for i, monotone := range []bool{false, true} {
			_, errors := build(law, collocation.Options{Nodes: nodes, Monotone: monotone})
			series[i].Add(float64(nodes), errors.CDF)
		}
	}
	fmt.Println(name)
	for _, tolerance := range []float64{1e-4, 1e-6, 1e-8, 1e-10} {
		s, errors := build(law, collocation.Options{Tolerance: tolerance})
		nodes, _ := s.Nodes()
		series[2].Add(float64(len(nodes)), errors.CDF)
		fmt.Printf("  tolerance %.0e: %d nodes, CDF error %.1e\n", tolerance, len(nodes), errors.CDF)
	}
	return chart.Panel{Title: name, X: "nodes", Y: "largest CDF error", LogX: true, LogY: true, Series: series}
}
