package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/s3" // beamx adds gs:// and the local disk
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/mc"
)

const (
	// defaultPaths are enough to be worth several machines.
	defaultPaths = 1 << 20
	// maxAttempts bounds the time that a lasting fault can waste.
	maxAttempts = 10
)

// request is what the flags ask for.
type request struct {
	command.Options
	dir, work, output string
	shards, attempts  int
	jobFlags          []string // those that the workers need
}

// define adds the command's flags to a set. The function that it returns reads them, once they are parsed.
func define(flags *flag.FlagSet) func() (request, error) {
	var r request
	flags.StringVar(&r.dir, "dir", "", "a book's `folder`, as for examples/book, or its URL (default a synthetic job)")
	flags.StringVar(&r.output, "output", "result.json", "the `file` or URL to write")
	flags.StringVar(&r.work, "work", "", "a `folder` or URL that keeps the book and finished shards, for a second attempt")
	flags.IntVar(&r.shards, "shards", 8, "number of shards, at most the batches")
	flags.IntVar(&r.attempts, "attempts", 1, "times to submit the pipeline, for runners that do not retry a worker")
	job := command.DefineJob(flags, command.Usage{
		Date:  "valuation date of -dir, `YYYY-MM-DD`",
		Paths: fmt.Sprintf("number of paths (default %d)", defaultPaths),
	})
	return func() (_ request, err error) {
		if err := replaceZeroPaths(flags); err != nil {
			return r, err
		}
		r.Options, err = job.Options()
		if err != nil {
			return r, err
		}
		if r.Config.Paths == 0 {
			r.Config.Paths = defaultPaths
		}
		r.jobFlags = append(job.Args(), fmt.Sprint("-paths=", r.Config.Paths))
		return r, r.validate()
	}
}

// replaceZeroPaths lets -paths 0 mean the library's default, as it does in mc.Config.
func replaceZeroPaths(flags *flag.FlagSet) error {
	isZero := false
	flags.Visit(func(given *flag.Flag) { isZero = isZero || given.Name == "paths" && given.Value.String() == "0" })
	if !isZero {
		return nil
	}
	return flags.Set("paths", fmt.Sprint(mc.DefaultPaths))
}

func (r request) validate() error {
	mostShards := r.Config.MaxParts()
	switch {
	case r.shards < 1 || r.shards > mostShards:
		return fmt.Errorf("-shards is %d; for %d paths it must be from 1 to %d", r.shards, r.Config.Paths, mostShards)
	case r.attempts < 1 || r.attempts > maxAttempts:
		return fmt.Errorf("-attempts is %d; it must be from 1 to %d", r.attempts, maxAttempts)
	case (r.dir == "") != r.Today.IsZero():
		return errors.New("-dir needs -date, and -date needs -dir")
	case r.output == "" || strings.HasSuffix(r.output, "/"):
		return fmt.Errorf("-output is %q; it must name a file", r.output)
	}
	return nil
}

func main() {
	parsed := define(flag.CommandLine)
	flag.Parse()
	beam.Init() // on a worker, this does not return

	command.Main("beam", func(ctx context.Context, _ []string, _ io.Writer) error {
		r, err := parsed()
		if err != nil {
			return err
		}
		return r.submit(ctx, os.Stderr)
	})
}

// submit checks all that it can on this machine, and then runs the pipeline.
func (r request) submit(ctx context.Context, stderr io.Writer) error {
	if err := r.checkPlaces(ctx, stderr); err != nil {
		return err
	}
	packed, err := r.pack(ctx)
	if err != nil {
		return err
	}
	if err := try(ctx, packed, stderr); err != nil {
		return err
	}
	source, err := send(ctx, packed, r.work)
	if err != nil {
		return err
	}
	for attempt := 1; ; attempt++ {
		err := beamx.Run(ctx, newPipeline(source, r.shards, r.output))
		if err == nil || attempt == r.attempts || ctx.Err() != nil {
			return err
		}
		fmt.Fprintf(stderr, "beam: attempt %d of %d failed: %v\n", attempt, r.attempts, err)
	}
}

// checkPlaces looks at where the workers are to write.
func (r request) checkPlaces(ctx context.Context, stderr io.Writer) error {
	for _, place := range []struct{ flag, name string }{{"-output", r.output}, {"-work", r.work}} {
		if place.name == "" {
			continue
		}
		if err := checkScheme(ctx, place.name); err != nil {
			return fmt.Errorf("%s: %w", place.flag, err)
		}
		if !isURL(place.name) && !workersAreHere() {
			fmt.Fprintf(stderr, "warning: %s %s is on each worker's own disk, unless they share it; "+
				"give a gs:// or s3:// URL\n", place.flag, place.name)
		}
	}
	if info, err := os.Stat(r.output); err == nil && info.IsDir() {
		return fmt.Errorf("-output is the folder %s; it must name a file", r.output)
	}
	return nil
}

// workersAreHere reports whether Beam's flags put the workers in this process.
func workersAreHere() bool {
	switch strings.ToLower(*runners.Runner) {
	case "direct", "directrunner":
		return true
	case "", "prism", "prismrunner":
		if *jobopts.Endpoint == "" && *jobopts.EnvironmentType == "" {
			return true
		}
	}
	return jobopts.IsLoopback()
}
