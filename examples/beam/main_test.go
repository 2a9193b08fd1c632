package main

import (
	"context"
	"encoding/json"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/memfs"

	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
)

func TestMain(m *testing.M) {
	flag.Parse()
	beam.Init()
	os.Exit(m.Run())
}

// run is the command, with Beam's flags as the test has set them.
func run(ctx context.Context, stderr io.Writer, args ...string) error {
	flags := flag.NewFlagSet("beam", flag.ContinueOnError)
	parsed := define(flags)
	if err := flags.Parse(args); err != nil {
		return err
	}
	r, err := parsed()
	if err != nil {
		return err
	}
	return r.submit(ctx, stderr)
}

// newFolder copies the synthetic book to the disk.
func newFolder(t *testing.T) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, folder.Synthetic()); err != nil {
		t.Fatal(err)
	}
	return dir
}

// bookFlags and bookJob are the same job. An opening balance of zero is not the default, and must reach the workers.
var bookFlags = strings.Fields("-date 2025-06-16 -paths 4096 -seed 3 -threshold 50000 -opening-balance 0 -mpor 14 -pfe 0.9")

func bookJob(t *testing.T) (xva.Job, mc.Config) {
	book, err := folder.Read(folder.Synthetic(), "synthetic", folder.SyntheticDate)
	if err != nil {
		t.Fatal(err)
	}
	book.Apply(xva.Collateral{Theirs: &xva.Terms{Threshold: 50000}, Opening: new(float64), MarginPeriod: 14.0 / 365}, 0.9)
	return book.Job, mc.Config{Paths: 4096, Seed: 3}
}

// checkOutput requires a file to hold the bits that one process gives.
func checkOutput(t *testing.T, name string, job xva.Job, config mc.Config) {
	t.Helper()
	text, err := readFile(t.Context(), name, maxWorkFile)
	if err != nil {
		t.Fatal(err)
	}
	var got report
	if err := json.Unmarshal(text, &got); err != nil {
		t.Fatal(err)
	}
	want, err := xva.Compute(t.Context(), job, config)
	if err != nil {
		t.Fatal(err)
	}
	gotText, _ := json.Marshal(got.Result)
	wantText, _ := json.Marshal(want)
	if got.Version != 1 || want.CVA.Value <= 0 || string(gotText) != string(wantText) {
		t.Errorf("version %d with a CVA of %v; one process gives %v, and every other figure must match", got.Version, got.CVA, want.CVA)
	}
}

func TestSyntheticJobGivesTheSameBitsAsOneProcess(t *testing.T) {
	output := filepath.Join(t.TempDir(), "result.json")
	if err := run(t.Context(), io.Discard, "-paths", "20000", "-shards", "5", "-seed", "3", "-output", output); err != nil {
		t.Fatal(err)
	}
	checkOutput(t, output, syntheticJob(xva.Collateral{}, 0.95), mc.Config{Paths: 20_000, Seed: 3})
}

func TestBookAndOutputOnAnotherFileSystem(t *testing.T) {
	dir := newFolder(t)
	for _, file := range folder.Files {
		text, err := os.ReadFile(filepath.Join(dir, file))
		if err != nil {
			continue // the optional one
		}
		if err := writeFile(t.Context(), "memfs://book/"+file, text); err != nil {
			t.Fatal(err)
		}
	}
	args := append([]string{"-dir", "memfs://book", "-shards", "3", "-output", "memfs://out/result.json"}, bookFlags...)
	if err := run(t.Context(), io.Discard, args...); err != nil {
		t.Fatal(err)
	}
	job, config := bookJob(t)
	checkOutput(t, "memfs://out/result.json", job, config)
}

func TestKeptShardsThatAreWrongAreSimulatedAgain(t *testing.T) {
	work, output := t.TempDir(), filepath.Join(t.TempDir(), "result.json")
	args := []string{"-paths", "4096", "-shards", "3", "-work", work, "-output", output}
	if err := run(t.Context(), io.Discard, args...); err != nil {
		t.Fatal(err)
	}
	kept := testkit.Must(filepath.Glob(filepath.Join(work, "*", "shard-*")))
	last := string(testkit.Must(os.ReadFile(kept[2])))
	spoilt := map[string]string{kept[0]: last, kept[2]: strings.Replace(last, `"mean":[`, `"mean":[9`, 1)}
	for name, text := range spoilt {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := run(t.Context(), io.Discard, args...); err != nil {
		t.Fatal(err)
	}
	checkOutput(t, output, syntheticJob(xva.Collateral{}, 0.95), mc.Config{Paths: 4096, Seed: 1})
}

func TestWorkersNeedNoFolder(t *testing.T) {
	r := request{dir: newFolder(t), jobFlags: bookFlags}
	packed, err := r.pack(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(r.dir); err != nil {
		t.Fatal(err)
	}
	book, _, err := packed.open()
	if err != nil {
		t.Fatal(err)
	}
	if want, _ := bookJob(t); len(book.Job.Sets) != len(want.Sets) {
		t.Errorf("%d netting sets, want %d", len(book.Job.Sets), len(want.Sets))
	}
}

func TestFaultsAreRefusedBeforeThePipelineStarts(t *testing.T) {
	setFlag(t, "runner", "none") // reaching it would give another error
	broken := newFolder(t)
	if err := os.WriteFile(filepath.Join(broken, folder.FlowsFile), []byte("id\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"-shards 0":                       "-shards is 0",
		"-shards 33 -paths 4096":          "from 1 to 32",
		"-shards 257":                     "from 1 to 256",
		"-attempts 0":                     "-attempts is 0",
		"-paths 40 -shards 2":             "aths",
		"-threshold -5":                   "Threshold",
		"-dir " + broken:                  "-dir needs -date",
		"-date 2025-06-16 -dir " + broken: "flows.csv",
		"-date 2025-06-16 -dir " + broken + "/none": "curves.csv",
		"-output ftp://example.invalid/a":           "-output",
		"-output " + broken:                         "must name a file",
	} {
		if err := run(t.Context(), io.Discard, strings.Fields(args)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want an error with %q", args, err, want)
		}
	}
}

func TestAWorkersOwnDiskIsFlagged(t *testing.T) {
	setFlag(t, "runner", "flink")
	setFlag(t, "environment_type", "DOCKER")
	var stderr strings.Builder
	if err := (request{output: "result.json"}).checkPlaces(t.Context(), &stderr); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(stderr.String(), "worker's own disk") {
		t.Errorf("printed %q", stderr.String())
	}
}

// setFlag sets one of Beam's flags until the test ends.
func setFlag(t *testing.T, name, value string) {
	f := flag.Lookup(name)
	before := f.Value.String()
	if err := f.Value.Set(value); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.Value.Set(before) }) // it held that value before
}
