package benchmarks

import (
	"testing"
	"time"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

// The target is every sensitivity in 4 times the plain run.
func BenchmarkRisk(b *testing.B) {
	var settings xva.RiskSettings
	for t := 0.25; t <= 30; t += 0.25 {
		settings.Tenors = append(settings.Tenors, t)
	}
	currencies, _ := currencyBook(10_000)
	config := mc.Config{Paths: 100_000}
	for name, job := range map[string]xva.Job{"swaps": swapBook(10_000), "currencies": currencies} {
		b.Run(name, func(b *testing.B) {
			var plain, whole time.Duration
			for b.Loop() {
				start := time.Now()
				if _, err := xva.Compute(b.Context(), job, config); err != nil {
					b.Fatal(err)
				}
				middle := time.Now()
				risk, err := xva.ComputeRisk(b.Context(), job, config, settings)
				if err != nil {
					b.Fatal(err)
				}
				plain, whole = plain+middle.Sub(start), whole+time.Since(middle)
				b.ReportMetric(float64(len(risk.Sensitivities)), "inputs")
			}
			b.ReportMetric(whole.Seconds()/plain.Seconds(), "×plain")
		})
	}
}
