package arena

import "sync"

// Arena is a stack of reusable slices. A nil Arena allocates each one.
type Arena struct {
	slices [][]float64
	lent   int
}

// Take lends a slice of n elements with arbitrary contents.
func (a *Arena) Take(n int) []float64 {
	if a == nil {
		return make([]float64, n)
	}
	if a.lent == len(a.slices) {
		a.slices = append(a.slices, nil)
	}
	s := &a.slices[a.lent]
	a.lent++
	if cap(*s) < n {
		*s = make([]float64, max(n, Chunk))
	}
	*s = (*s)[:n]
	return *s
}

// TakeMany lends count slices of n elements. The list itself must not be changed.
func (a *Arena) TakeMany(count, n int) [][]float64 {
	for range count {
		a.Take(n)
	}
	return a.slices[a.lent-count : a.lent : a.lent]
}

// Mark returns the number of slices on loan.
func (a *Arena) Mark() int { return a.lent }

// Release takes back the slices lent since a mark.
func (a *Arena) Release(mark int) { a.lent = mark }

// Chunk is a slice length at which a few passes stay in the first-level cache.
const Chunk = 256

var pool = sync.Pool{New: func() any { return new(Arena) }}

// Get returns an empty arena from a shared pool.
func Get() *Arena { return pool.Get().(*Arena) }

// Put returns the arena, and all that it lent, to the pool.
func (a *Arena) Put() {
	a.lent = 0
	pool.Put(a)
}
