package linear

import (
	"math/bits"
	"slices"
)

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

// integerTable is a table with whole numbers as keys. A large book looks one up for each claim, and this index takes a
// third of a map's time.
type integerTable[K ~int | ~int64, V any] struct {
	slots []integerSlot[K] // open addressing; their number is a power of two, and at most half are taken
	rows  []V
}

type integerSlot[K ~int | ~int64] struct {
	key K
	row int32 // counted from 1, or 0 if the slot is free
}

// at is table.at.
func (t *integerTable[K, V]) at(key K, start V) *V {
	if 2*len(t.rows) >= len(t.slots) {
		t.grow()
	}
	slot := t.find(key)
	if slot.row == 0 {
		t.rows = append(t.rows, start)
		*slot = integerSlot[K]{key, int32(len(t.rows))}
	}
	return &t.rows[slot.row-1]
}

// find returns a key's slot, or the free one that it would take.
func (t *integerTable[K, V]) find(key K) *integerSlot[K] {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, which spreads evenly spaced keys
	mask := uint64(len(t.slots) - 1)
	for i := uint64(key) * golden >> bits.LeadingZeros64(mask); ; i = (i + 1) & mask {
		slot := &t.slots[i]
		if slot.row == 0 || slot.key == key {
			return slot
		}
	}
}

func (t *integerTable[K, V]) grow() {
	const fewest = 16
	old := t.slots
	t.slots = make([]integerSlot[K], max(2*len(old), fewest))
	t.rows = slices.Grow(t.rows, len(t.slots)/2-len(t.rows))
	for _, slot := range old {
		if slot.row != 0 {
			*t.find(slot.key) = slot
		}
	}
}
