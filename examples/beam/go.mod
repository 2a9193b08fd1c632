module github.com/riskmc/riskmc/examples/beam

go 1.26.0

require (
	github.com/apache/beam/sdks/v2 v2.78.0
	github.com/riskmc/riskmc v0.0.0
)

replace github.com/riskmc/riskmc => ../..
