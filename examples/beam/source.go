package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
)

// maxInline is the largest parcel that travels inside the pipeline, whose encoding must stay under Dataflow's 10 MB.
const maxInline = 4 << 20

// source tells a worker where the parcel is. One field is set.
type source struct {
	Inline []byte
	// Folder holds the parcel and the finished shards of this one job.
	Folder string
}

// parcelFile is the parcel's name in a source's folder.
const parcelFile = "book.zip"

// send puts a parcel where the workers can reach it: under the work folder, or in the pipeline if there is none.
func send(ctx context.Context, p parcel, work string) (source, error) {
	if work == "" {
		if len(p) > maxInline {
			size := float64(len(p)) / (1 << 20)
			return source{}, fmt.Errorf("the book packs to %.1f MiB; over %d it needs -work", size, maxInline>>20)
		}
		return source{Inline: p}, nil
	}
	name, err := jobName(p)
	if err != nil {
		return source{}, err
	}
	s := source{Folder: join(work, name)}
	return s, writeFile(ctx, join(s.Folder, parcelFile), p)
}

// jobName is a digest of the parcel and of this program, so that the shards of another job or build are never reused.
func jobName(p parcel) (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	program, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer program.Close()
	digest := sha256.New()
	digest.Write(p)
	if _, err := io.Copy(digest, program); err != nil {
		return "", err
	}
	return fmt.Sprintf("%.12x", digest.Sum(nil)), nil
}

// fetch returns the parcel, on a worker.
func (s source) fetch(ctx context.Context) (parcel, error) {
	if s.Folder == "" {
		return s.Inline, nil
	}
	return readFile(ctx, join(s.Folder, parcelFile), maxWorkFile)
}
