package chart

import (
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

func TestAnAxisHasOneStyleOfLabel(t *testing.T) {
	for want, ticks := range map[string][]plot.Tick{
		"10,000 100,000 1,000,000 10,000,000": logTicks(3.9, 7.2),
		"1e−6 1e−5 1e−4 1e−3 1e−2":            logTicks(-6.1, -1.9),
		"0.005 0.01 0.02 0.05":                logTicks(-2.4, -1.2),
		"−0.2 −0.1 0 0.1 0.2 0.3":             roundTicks(-0.25, 0.35),
		"0 5e8 1e9 1.5e9 2e9":                 roundTicks(0, 2.2e9),
	} {
		var labels []string
		for _, tick := range ticks {
			if tick.Label != "" {
				labels = append(labels, tick.Label)
			}
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("labels %q, want %q", got, want)
		}
	}
}
