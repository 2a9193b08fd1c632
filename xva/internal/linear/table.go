package linear

import "slices"

// tick is a time rounded to about 7 ms, so that times which differ by rounding net.
type tick int64

func tickOf(t float64) tick { return tick(t*0x1p32 + 0.5) }

// table is a map that keeps the order of insertion, so that sums do not vary from run to run.
type table[K comparable, V any] struct {
	index map[K]int32
	rows  []V
}

// at returns the row of a key, which starts as the given one. It is good until the next call.
func (t *table[K, V]) at(key K, start V) *V {
	i, found := t.index[key]
	if !found {
		if t.index == nil {
			t.index = map[K]int32{}
		}
		i = int32(len(t.rows))
		if len(t.rows) == cap(t.rows) {
			t.rows = slices.Grow(t.rows, len(t.rows)) // append would copy a long table far more often
		}
		t.index[key] = i
		t.rows = append(t.rows, start)
	}
	return &t.rows[i]
}
