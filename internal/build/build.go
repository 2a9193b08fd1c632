package build

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
)

const module = "github.com/riskmc/riskmc"

// Name returns the compiler, the processor family and the library's version.
func Name() string {
	name := runtime.Version() + " " + runtime.GOARCH
	if !vec.Fused {
		name += " without FMA"
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return name
	}
	for _, setting := range info.Settings {
		switch setting.Key {
		case "GOAMD64", "GOARM64", "GO386", "GOARM", "GOPPC64", "GORISCV64":
			name += " " + setting.Key + "=" + setting.Value
		}
	}
	for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if m.Path == module {
			name += " riskmc " + cmp.Or(m.Replace, m).Version
		}
	}
	return name
}

// Mismatch is the error for a shard that differs from the first, and comes from another build.
func Mismatch(field, own, first string) error {
	const unnamed = "one that wrote version 1 shards"
	value := fmt.Sprintf("of another run, and of another build (%s)", cmp.Or(own, unnamed))
	return check.Invalid(field, value, fmt.Sprintf("of the same job and build as shards[0] (%s)", cmp.Or(first, unnamed)))
}
