package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"path"
	"path/filepath"

	"github.com/riskmc/riskmc/internal/build"
)

// keptShard is a finished shard in a job's folder. The file is a checksum, and on its second line the shard.
type keptShard struct{ folder, name string }

// checksum covers the job, the part and this worker's arithmetic as well, so a shard counts only where it was made for.
func (k keptShard) checksum(shard []byte) []byte {
	job := path.Base(filepath.ToSlash(k.folder))
	digest := sha256.New()
	fmt.Fprintln(digest, job, k.name, build.Name())
	digest.Write(shard)
	return fmt.Appendf(nil, "%x", digest.Sum(nil))
}

// read returns the shard, unless it is missing, damaged or another's. Then it must be simulated again.
func (k keptShard) read(ctx context.Context) (shard []byte, isSound bool) {
	text, err := readFile(ctx, join(k.folder, k.name), maxWorkFile)
	checksum, shard, _ := bytes.Cut(text, []byte("\n"))
	return shard, err == nil && bytes.Equal(checksum, k.checksum(shard))
}

func (k keptShard) write(ctx context.Context, shard []byte) error {
	return writeFile(ctx, join(k.folder, k.name), fmt.Appendf(nil, "%s\n%s", k.checksum(shard), shard))
}
