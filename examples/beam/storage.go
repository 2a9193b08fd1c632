package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"

	"github.com/riskmc/riskmc/internal/table"
)

func isURL(name string) bool { return strings.Contains(name, "://") }

// join returns the name of a file in a folder, on any of Beam's file systems.
func join(dir, file string) string {
	if isURL(dir) {
		return strings.TrimSuffix(dir, "/") + "/" + file
	}
	return filepath.Join(dir, file)
}

// checkScheme refuses a URL that none of Beam's file systems serves.
func checkScheme(ctx context.Context, name string) error {
	files, err := filesystem.New(ctx, name)
	if err != nil {
		return err
	}
	return files.Close()
}

// The most that is read of a book's file, and of a parcel or a shard.
const (
	maxBookFile = table.MaxBytes
	maxWorkFile = 1 << 30
)

// readFile returns a file's contents. If it is missing, the error matches fs.ErrNotExist on every file system.
func readFile(ctx context.Context, name string, limit int64) ([]byte, error) {
	files, err := filesystem.New(ctx, name)
	if err != nil {
		return nil, err
	}
	defer files.Close()
	file, err := files.OpenRead(ctx, name)
	if err != nil {
		return nil, whyUnopened(ctx, files, name, err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("%s: the file is over %d MiB", name, limit>>20)
	}
	return content, nil
}

// whyUnopened tells a missing file from one that could not be reached, since each store has its own errors.
func whyUnopened(ctx context.Context, files filesystem.Interface, name string, cause error) error {
	if !isURL(name) {
		return cause
	}
	found, err := files.List(ctx, name)
	if err == nil && len(found) == 0 {
		cause = fs.ErrNotExist
	}
	return fmt.Errorf("%s: %w", name, cause)
}

// writeFile reports an error from closing too, which is when a store takes the bytes.
func writeFile(ctx context.Context, name string, content []byte) error {
	files, err := filesystem.New(ctx, name)
	if err != nil {
		return err
	}
	defer files.Close()
	file, err := files.OpenWrite(ctx, name)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}
