package arena

import (
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// advisedRanges counts the process's mappings that are marked for huge pages, or against them.
func advisedRanges(t *testing.T) (count int) {
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	for line := range strings.Lines(string(maps)) {
		flags := strings.Fields(line)
		if len(flags) > 0 && flags[0] == "VmFlags:" && (slices.Contains(flags, "hg") || slices.Contains(flags, "nh")) {
			count++
		}
	}
	return count
}

func TestLargeLeavesNoAdvice(t *testing.T) {
	before := advisedRanges(t)
	x := Large(4 << 20)
	if slices.Max(x) != 0 || slices.Min(x) != 0 {
		t.Error("the slice is not all zeros")
	}
	runtime.GC()
	if after := advisedRanges(t); after > before {
		t.Errorf("%d mappings have huge-page advice; %d had before", after, before)
	}
}
