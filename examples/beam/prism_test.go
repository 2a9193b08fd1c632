package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
)

// startPrism builds Beam's Prism runner, starts it as a process of its own, and points Beam's flags at it.
func startPrism(t *testing.T) {
	program := filepath.Join(t.TempDir(), "prism")
	built, err := exec.Command("go", "build", "-o", program, "github.com/apache/beam/sdks/v2/go/cmd/prism").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, built)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.Addr().(*net.TCPAddr)
	free.Close()

	prism := exec.CommandContext(t.Context(), program, fmt.Sprint("-job_port=", address.Port), "-serve_http=false",
		"-idle_shutdown_timeout=5m")
	if err := prism.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = prism.Wait() }) // the context has killed it
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		connection, err := net.Dial("tcp", address.String())
		if err == nil {
			connection.Close()
			break
		}
		if time.Now().After(deadline) {
			t.Fatal("Prism did not start:", err)
		}
	}
	setFlag(t, "runner", "universal")
	setFlag(t, "endpoint", address.String())
	setFlag(t, "environment_type", "LOOPBACK")
}

// flaky is the local disk as flaky://path. The third shard that a worker writes stops half way, with an error.
type flaky struct {
	filesystem.Interface
	*writes
}

// writes counts those of each shard.
type writes struct {
	sync.Mutex
	all    int
	byName map[string]int
}

func (f flaky) List(ctx context.Context, glob string) ([]string, error) {
	return f.Interface.List(ctx, strings.TrimPrefix(glob, "flaky://"))
}

func (f flaky) OpenRead(ctx context.Context, name string) (io.ReadCloser, error) {
	return f.Interface.OpenRead(ctx, strings.TrimPrefix(name, "flaky://"))
}

func (f flaky) OpenWrite(ctx context.Context, name string) (io.WriteCloser, error) {
	file, err := f.Interface.OpenWrite(ctx, strings.TrimPrefix(name, "flaky://"))
	if err != nil || !strings.HasPrefix(filepath.Base(name), "shard-") {
		return file, err
	}
	f.Lock()
	defer f.Unlock()
	f.all++
	f.byName[name]++
	if f.all == 3 {
		return halfWriter{file}, nil
	}
	return file, nil
}

type halfWriter struct{ io.WriteCloser }

func (w halfWriter) Write(p []byte) (int, error) {
	n, _ := w.WriteCloser.Write(p[:len(p)/2])
	return n, errors.New("the worker was lost")
}

var shardWrites = new(writes)

func init() {
	filesystem.Register("flaky", func(ctx context.Context) filesystem.Interface { return flaky{local.New(ctx), shardWrites} })
}

func TestAWorkerThatFailsOnceChangesNoBit(t *testing.T) {
	startPrism(t)
	shardWrites.all, shardWrites.byName = 0, map[string]int{}
	output := "flaky://" + filepath.Join(t.TempDir(), "result.json")
	args := []string{"-dir", newFolder(t), "-work", "flaky://" + t.TempDir(), "-shards", "5", "-attempts", "2", "-output", output}
	var stderr strings.Builder
	if err := run(t.Context(), &stderr, append(args, bookFlags...)...); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(stderr.String(), "the worker was lost") {
		t.Errorf("no attempt failed: %q", stderr.String())
	}
	job, config := bookJob(t)
	checkOutput(t, output, job, config)

	// The two shards that were finished before the failure are not simulated again.
	shardWrites.Lock()
	defer shardWrites.Unlock()
	writtenOnce := 0
	for _, count := range shardWrites.byName {
		if count == 1 {
			writtenOnce++
		}
	}
	if len(shardWrites.byName) != 5 || writtenOnce < 2 || writtenOnce == 5 {
		t.Errorf("writes of each shard: %v", shardWrites.byName)
	}
}
