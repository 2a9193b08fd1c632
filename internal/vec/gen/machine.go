package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A value is one register for each vector in flight, or a single register that
// all of them share. Operations interleave the vectors to hide latency.
type value []operand.Op

func (v value) at(i int) operand.Op { return v[i%len(v)] }

// machine emits loops and memory accesses at one vector width.
type machine struct {
	*build.Context
	wide      bool // AVX-512 rather than AVX2
	unroll    int
	constants []uint64
	labels    int

	index, length reg.Register // in elements of the first slice
	inFlight      int          // vectors in one pass of the current loop
}

func (m *machine) lanes() int {
	if m.wide {
		return 8
	}
	return 4
}

func (m *machine) vector() operand.Op {
	if m.wide {
		return m.ZMM()
	}
	return m.YMM()
}

// begin starts a kernel, whose loops run over the slice of that name.
func (m *machine) begin(firstSlice string, unroll int) {
	m.unroll, m.labels = unroll, 0
	m.length = m.sliceLen(firstSlice)
	m.index = m.GP64()
	m.XORQ(m.index, m.index)
}

// end returns the number of elements done.
func (m *machine) end() {
	m.Store(m.index, m.ReturnIndex(0))
	m.VZEROUPPER()
	m.RET()
}

func (m *machine) label(name string) string {
	m.labels++
	return fmt.Sprint(name, m.labels)
}

// loop runs body while the given number of vectors remain.
func (m *machine) loop(vectors int, body func()) {
	m.inFlight = vectors
	top, done := m.label("loop"), m.label("done")
	next := m.GP64()
	m.Label(top)
	m.LEAQ(operand.Mem{Base: m.index, Disp: vectors * m.lanes()}, next)
	m.CMPQ(next, m.length)
	m.JG(operand.LabelRef(done))
	body()
	m.MOVQ(next, m.index)
	m.JMP(operand.LabelRef(top))
	m.Label(done)
}

// each runs body over every whole vector of the first slice.
func (m *machine) each(body func()) {
	if m.unroll > 1 {
		m.loop(m.unroll, body)
	}
	m.loop(1, body)
}

// downFrom runs body with a counter going from n − 1 to 0. It consumes n.
func (m *machine) downFrom(n reg.Register, body func()) {
	top, done := m.label("inner"), m.label("done")
	m.DECQ(n)
	m.JS(operand.LabelRef(done))
	m.Label(top)
	body()
	m.DECQ(n)
	m.JNS(operand.LabelRef(top))
	m.Label(done)
}

func (m *machine) slice(name string) reg.Register { return m.Load(m.Param(name).Base(), m.GP64()) }

func (m *machine) sliceLen(name string) reg.Register { return m.Load(m.Param(name).Len(), m.GP64()) }

func (m *machine) pointer(name string) reg.Register { return m.Load(m.Param(name), m.GP64()) }

// scalar broadcasts a float64 parameter.
func (m *machine) scalar(name string) value {
	p, err := m.Param(name).Resolve()
	check(err)
	return m.broadcast(p.Addr)
}

func (m *machine) broadcast(at operand.Mem) value {
	r := m.vector()
	m.VBROADCASTSD(at, r)
	return value{r}
}

// field broadcasts the i'th float64 behind a pointer.
func (m *machine) field(p reg.Register, i int) value {
	return m.broadcast(operand.Mem{Base: p, Disp: 8 * i})
}

// element broadcasts base[i].
func (m *machine) element(base, i reg.Register) value {
	return m.broadcast(operand.Mem{Base: base, Index: i, Scale: 8})
}

func (m *machine) number(x float64) value { return m.word(math.Float64bits(x)) }

// word broadcasts 64 bits from the table of constants.
func (m *machine) word(w uint64) value {
	if !slices.Contains(m.constants, w) {
		m.constants = append(m.constants, w)
	}
	return m.broadcast(operand.NewDataAddr(operand.NewStaticSymbol("constants"), 8*slices.Index(m.constants, w)))
}

func (m *machine) emitConstants() {
	m.StaticGlobal("constants")
	m.DataAttributes(attr.RODATA | attr.NOPTR)
	for _, w := range m.constants {
		m.AppendDatum(operand.U64(w))
	}
}

// current returns the address in a slice of one of the vectors in flight.
func (m *machine) current(base reg.Register, vector int) operand.Mem {
	return operand.Mem{Base: base, Index: m.index, Scale: 8, Disp: 8 * vector * m.lanes()}
}

// load reads the vectors in flight from a slice.
func (m *machine) load(base reg.Register) value {
	return m.fresh(m.inFlight, func(i int, r operand.Op) { m.VMOVUPD(m.current(base, i), r) })
}

func (m *machine) store(base reg.Register, v value) {
	for i := range m.inFlight {
		m.VMOVUPD(v.at(i), m.current(base, i))
	}
}

// fresh returns n new registers, each set by emit.
func (m *machine) fresh(n int, emit func(i int, r operand.Op)) value {
	v := make(value, n)
	for i := range v {
		v[i] = m.vector()
		emit(i, v[i])
	}
	return v
}
