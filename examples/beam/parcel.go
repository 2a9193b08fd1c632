package main

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"

	"github.com/riskmc/riskmc/credit"
	"github.com/riskmc/riskmc/examples/internal/command"
	"github.com/riskmc/riskmc/examples/internal/folder"
	"github.com/riskmc/riskmc/heston"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva"
	"github.com/riskmc/riskmc/xva/trade"
)

// parcel is all that a worker needs: a zip of the book's files and of the settings. A job holds code as well as data,
// so each worker builds its own from the parcel. Merge refuses their shards if they differ.
type parcel []byte

// settingsFile is the name of the settings in a parcel.
const settingsFile = "settings.json"

// settings are the flags that decide the result.
type settings struct {
	Dir   string   // for messages; empty for the synthetic job
	Flags []string // as a command line
}

// pack reads the book's files, which may be on any of Beam's file systems.
func (r request) pack(ctx context.Context) (parcel, error) {
	text, err := json.Marshal(settings{Dir: r.dir, Flags: r.jobFlags})
	if err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	if err := add(archive, settingsFile, text); err != nil {
		return nil, err
	}
	if r.dir != "" {
		if err := addFolder(ctx, archive, r.dir); err != nil {
			return nil, err
		}
	}
	err = archive.Close()
	return packed.Bytes(), err
}

func addFolder(ctx context.Context, archive *zip.Writer, dir string) error {
	for _, file := range folder.Files {
		text, err := readFile(ctx, join(dir, file), maxBookFile)
		if errors.Is(err, fs.ErrNotExist) {
			continue // folder.Read knows which it needs
		}
		if err != nil {
			return err
		}
		if err := add(archive, file, text); err != nil {
			return err
		}
	}
	return nil
}

func add(archive *zip.Writer, name string, content []byte) error {
	w, err := archive.Create(name)
	if err != nil {
		return err
	}
	_, err = w.Write(content)
	return err
}

// open returns the book and the configuration of its run.
func (p parcel) open() (*folder.Book, mc.Config, error) {
	files, err := zip.NewReader(bytes.NewReader(p), int64(len(p)))
	if err != nil {
		return nil, mc.Config{}, err
	}
	text, err := fs.ReadFile(files, settingsFile)
	if err != nil {
		return nil, mc.Config{}, err
	}
	var s settings
	if err := json.Unmarshal(text, &s); err != nil {
		return nil, mc.Config{}, err
	}
	options, err := s.options()
	if err != nil {
		return nil, mc.Config{}, err
	}
	book := &folder.Book{Job: syntheticJob(options.Collateral, options.PFE)}
	if s.Dir != "" {
		book, err = folder.Read(files, s.Dir, options.Today)
		if err != nil {
			return nil, mc.Config{}, err
		}
		book.Apply(options.Collateral, options.PFE)
	}
	book.CheckOptions(options)
	return book, options.Config, nil
}

func (s settings) options() (command.Options, error) {
	flags := flag.NewFlagSet("settings", flag.ContinueOnError)
	job := command.DefineJob(flags, command.Usage{})
	if err := flags.Parse(s.Flags); err != nil {
		return command.Options{}, err
	}
	return job.Options()
}

func syntheticJob(collateral xva.Collateral, quantile float64) xva.Job {
	return xva.Job{
		Assets: []xva.Asset{{
			Forward: market.FlatForward{Spot: 100, Rate: 0.03},
			Process: heston.Model{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.6, Rho: -0.7},
		}},
		Discount: market.FlatRate(0.03),
		Trades: []xva.Trade{
			trade.Call{Strike: 110, Expiry: 3, Quantity: 1},
			trade.Put{Strike: 90, Expiry: 5, Quantity: -1},
		},
		Collateral:   collateral,
		Counterparty: credit.Name{Curve: credit.FlatHazard(0.02), Recovery: 0.4},
		PFE:          []float64{quantile},
	}
}

// try runs the first batch of a parcel's job, so that a fault in a file or a flag shows before a cluster starts.
// It prints the files' warnings.
func try(ctx context.Context, p parcel, stderr io.Writer) error {
	book, config, err := p.open()
	if err != nil {
		return err
	}
	for _, warning := range book.Warnings {
		fmt.Fprintln(stderr, "warning:", warning)
	}
	_, err = xva.ComputeShard(ctx, book.Job, config, mc.Part{Index: 0, Count: config.MaxParts()})
	return book.Locate(err)
}
