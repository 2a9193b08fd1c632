package main

import (
	"encoding/json"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/passert"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/ptest"

	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

func TestMain(m *testing.M) { ptest.Main(m) }

func TestPipelineGivesTheSameBitsAsOneProcess(t *testing.T) {
	result, err := xva.Compute(t.Context(), newJob(), mc.Config{Paths: 20_000, Seed: 3})
	if err != nil {
		t.Fatal(err)
	}
	want, err := json.Marshal(result)
	if err != nil {
		t.Fatal(err)
	}
	pipeline, s := beam.NewPipelineWithRoot()
	passert.Equals(s, cva(s, simulateFn{Paths: 20_000, Shards: 5, Seed: 3}), string(want))
	ptest.RunAndValidate(t, pipeline)
}
