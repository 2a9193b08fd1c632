package riskmc_test

import (
	"go/build"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/riskmc/riskmc/"

var (
	base    = []string{"quadrature", "mc", "market"}
	methods = []string{"collocation", "deform", "lsmc", "credit"}
)

// mayImport holds the layers of docs/architecture.md.
func mayImport(from, to string) bool {
	top, _, nested := strings.Cut(from, "/")
	switch {
	case strings.HasPrefix(to, "internal/"), strings.HasPrefix(to, top+"/internal/"):
		return true
	case from == "internal/stepsize", from == "internal/testkit/smile": // they run simulations for the models
		return slices.Contains(base, to)
	case top == "internal" || slices.Contains(base, from):
		return false
	case nested && to == top, slices.Contains(base, to), strings.HasPrefix(to, "market/"), top == "xva" && to == "xva/claim":
		return true
	case from == "heston" && to == "quadrature/quantize":
		return true
	}
	return !slices.Contains(methods, from) && slices.Contains(methods, to)
}

func TestImportsPointOneWay(t *testing.T) {
	err := filepath.WalkDir(".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || dir == "." {
			return err
		}
		if name := entry.Name(); name[0] == '.' || slices.Contains([]string{"examples", "benchmarks", "gen", "docs", "testdata"}, name) {
			return fs.SkipDir
		}
		pkg, _ := build.ImportDir(dir, 0) // a folder with no Go files has no imports
		for _, path := range pkg.Imports {
			ours, isOurs := strings.CutPrefix(path, module)
			standard := !strings.Contains(path, ".") && path != "C"
			isAllowed := standard || strings.HasPrefix(path, "gonum.org/v1/gonum/") || path == "golang.org/x/sys/cpu"
			if isOurs && !mayImport(filepath.ToSlash(dir), ours) || !isOurs && !isAllowed {
				t.Errorf("%s imports %s", dir, path)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
