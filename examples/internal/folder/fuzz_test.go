package folder

import (
	"io/fs"
	"math"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/riskmc/riskmc/internal/testkit"
)

// FuzzFolder replaces one file of the synthetic book.
func FuzzFolder(f *testing.F) {
	const shortBook = 12 // lines of flows, so that more folders are tried
	valid := map[string]string{DatesFile: "date\n2026-06-16\n2027-06-16\n"}
	for i, name := range Files {
		if text, err := fs.ReadFile(Synthetic(), name); err == nil {
			valid[name] = string(text)
		}
		if name == FlowsFile {
			valid[name] = strings.Join(strings.Split(valid[name], "\n")[:shortBook], "\n")
		}
		f.Add(uint8(i), valid[name])
	}
	read := func(replaced, text string) (*Book, error) {
		files := fstest.MapFS{}
		for name, own := range valid {
			files[name] = &fstest.MapFile{Data: []byte(own)}
		}
		files[replaced] = &fstest.MapFile{Data: []byte(text)}
		return Read(files, "book", SyntheticDate)
	}
	testkit.Must(read(FlowsFile, valid[FlowsFile]))
	f.Fuzz(func(t *testing.T, which uint8, text string) {
		book, err := read(Files[int(which)%len(Files)], text)
		if err != nil {
			if !strings.Contains(err.Error(), ".csv") {
				t.Errorf("the error names no file: %v", err)
			}
			return
		}
		for _, set := range book.Trades {
			for _, trade := range set {
				if math.IsNaN(0 * trade.Value) {
					t.Errorf("%q is worth %v", trade.ID, trade.Value)
				}
			}
		}
	})
}
