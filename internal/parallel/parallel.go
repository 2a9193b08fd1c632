package parallel

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
)

// A Task does the i'th piece of work. Its context ends when any task fails.
type Task func(ctx context.Context, i int) error

// Do runs tasks 0 to n − 1 and waits for them. Each worker calls newTask once,
// so a task can own buffers. Zero workers means GOMAXPROCS.
//
// Do returns the first error, or that of ctx. A panic in a task is raised again
// in the caller's goroutine.
func Do(ctx context.Context, workers, n int, newTask func() Task) error {
	if workers == 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	inner, stop := context.WithCancelCause(ctx)
	defer stop(nil)

	var (
		next       atomic.Int64
		group      sync.WaitGroup
		firstPanic atomic.Pointer[any]
	)
	for range min(workers, n) {
		group.Add(1)
		go func() {
			defer group.Done()
			// This error stands unless drain returns: after a panic, or runtime.Goexit.
			err := errors.New("a callback ended its goroutine")
			defer func() {
				if value := recover(); value != nil {
					held := value // so that only a panic allocates
					firstPanic.CompareAndSwap(nil, &held)
				}
				if err != nil {
					stop(err)
				}
			}()
			err = drain(inner, &next, n, newTask())
		}()
	}
	group.Wait()
	if value := firstPanic.Load(); value != nil {
		panic(*value)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return context.Cause(inner)
}

// For is Do for a task that needs no buffers of its own.
func For(ctx context.Context, workers, n int, task Task) error {
	return Do(ctx, workers, n, func() Task { return task })
}

// drain takes the next task until none is left, one fails, or the context ends.
func drain(ctx context.Context, next *atomic.Int64, n int, task Task) error {
	for ctx.Err() == nil {
		i := next.Add(1) - 1
		if i >= int64(n) {
			break
		}
		if err := task(ctx, int(i)); err != nil {
			return err
		}
	}
	return nil
}
