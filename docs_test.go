package riskmc_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
)

func readAll(patterns ...string) map[string]string {
	files := map[string]string{}
	for _, pattern := range patterns {
		for _, path := range testkit.Must(filepath.Glob(pattern)) {
			files[path] = strings.ReplaceAll(string(testkit.Must(os.ReadFile(path))), "\r", "")
		}
	}
	return files
}

func squeeze(code string) string { return strings.Join(strings.Fields(code), " ") }

// A snippet is known to compile, and to run, if it is a passage of an Example.
func TestSnippetsInTheDocsAreExamples(t *testing.T) {
	var examples string
	for _, code := range readAll("*/example_test.go", "*/*/example_test.go", "xva/tutorial_test.go") {
		examples += squeeze(code)
	}
	for path, page := range readAll("README.md", "docs/*.md") {
		for _, snippet := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(page, -1) {
			if !strings.Contains(examples, squeeze(snippet[1])) {
				t.Errorf("%s has a snippet that no Example has:\n%s", path, snippet[1])
			}
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(page, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}
