package apitest

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskmc/riskmc"
	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/mc"
)

// call is a function with valid arguments, but for any context that comes first or after the receiver.
type call struct {
	function reflect.Value
	args     []reflect.Value
}

var contextType, errorType = of[context.Context](), of[error]()

// newCall takes any, since its functions have every signature. A variadic one gets a slice.
func newCall(function any, args ...any) call {
	c := call{function: reflect.ValueOf(function)}
	for i := range c.function.Type().NumIn() {
		arg := reflect.New(c.function.Type().In(i)).Elem()
		if arg.Type() != contextType {
			if args[0] != nil {
				arg.Set(reflect.ValueOf(args[0]))
			}
			args = args[1:]
		}
		c.args = append(c.args, arg)
	}
	return c
}

func (c call) name() string {
	name := shortName(runtime.FuncForPC(c.function.Pointer()).Name())
	if strings.HasPrefix(name, "apitest.") { // it is a wrapper, which its subject tells apart
		subject := c.args[slices.IndexFunc(c.args, func(v reflect.Value) bool { return v.Type() != contextType })]
		return fmt.Sprintf("%s(%T)", strings.TrimPrefix(name, "apitest."), subject.Interface())
	}
	return name
}

// outcome is what a call did.
type outcome struct {
	results []reflect.Value
	err     error
	panic   string
}

// hang is far longer than any of the calls takes, on any machine.
const hang = 2 * time.Minute

func (c call) run(ctx context.Context) outcome {
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		defer func() {
			if fault := recover(); fault != nil {
				o.panic = fmt.Sprint(fault, "\n", libraryFrames(string(debug.Stack())))
			}
			done <- o
		}()
		o.results, o.err = c.invoke(ctx)
	}()
	select {
	case o := <-done:
		return o
	case <-time.After(hang):
		return outcome{panic: "it hangs"}
	}
}

func (c call) invoke(ctx context.Context) (results []reflect.Value, err error) {
	args := slices.Clone(c.args)
	for i, arg := range args {
		if arg.Type() == contextType {
			args[i] = reflect.ValueOf(ctx)
		}
	}
	if c.function.Type().IsVariadic() {
		results = c.function.CallSlice(args)
	} else {
		results = c.function.Call(args)
	}
	if last := len(results) - 1; last >= 0 && results[last].Type() == errorType {
		err, _ = results[last].Interface().(error)
	}
	return results, err
}

// libraryFrames returns the first few places in a stack that are the library's.
func libraryFrames(stack string) string {
	var frames []string
	for line := range strings.Lines(stack) {
		if strings.HasPrefix(line, "\t") && !strings.Contains(line, "/apitest/") && !strings.Contains(line, "/src/") {
			frames = append(frames, strings.Fields(line)[0])
		}
	}
	return strings.Join(frames[:min(len(frames), 3)], " ")
}

// fault says what is wrong with an outcome, or "".
func (o outcome) fault() string {
	isKnown := errors.Is(o.err, riskmc.ErrInvalid) || errors.Is(o.err, riskmc.ErrNumerical)
	switch {
	case o.panic != "":
		return o.panic
	case o.err != nil && !isKnown && !errors.Is(o.err, errors.ErrUnsupported):
		return "an error of no known kind: " + o.err.Error()
	case o.err != nil:
		return ""
	}
	for i, result := range o.results {
		if place := findNaN(result); place != "" {
			return fmt.Sprint("result ", i, place)
		}
	}
	return ""
}

// sweep runs one in every few of the variants of each call.
func sweep(t *testing.T, spoil spoiler, every int) {
	for _, valid := range calls() {
		t.Run(valid.name(), func(t *testing.T) {
			t.Parallel()
			if o := valid.run(t.Context()); o.err != nil || o.fault() != "" {
				t.Fatal("the valid call fails: ", o.err, o.fault())
			}
			count := 0
			for i, arg := range valid.args {
				if arg.Type() == contextType {
					continue
				}
				for _, v := range variants(arg, spoil) {
					count++
					if count%every != 0 || isMisuse(valid, i, v) {
						continue
					}
					spoilt := call{valid.function, slices.Clone(valid.args)}
					spoilt.args[i] = reflect.New(arg.Type()).Elem()
					spoilt.args[i].Set(v.value)
					if fault := spoilt.run(t.Context()).fault(); fault != "" {
						t.Errorf("argument %d%s: %s", i, v.change, fault)
					}
				}
			}
		})
	}
}

// isMisuse reports whether a variant calls a method on a nil pointer, which is the caller's own fault in Go.
func isMisuse(c call, arg int, v variant) bool {
	return arg == 0 && strings.Contains(c.name(), ".(*") && v.value.IsNil()
}

func TestSomeNilsAndZeros(t *testing.T) { sweep(t, nilsAndZeros, 7) }

func TestSomeEdges(t *testing.T) { sweep(t, edges, 41) }

func TestAllNilsAndZeros(t *testing.T) {
	testkit.Slow(t)
	sweep(t, nilsAndZeros, 1)
}

func TestAllEdges(t *testing.T) {
	testkit.Slow(t)
	sweep(t, edges, 1)
}

func TestACancelledContextStopsEveryCall(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range calls() {
		if !slices.ContainsFunc(c.args, func(v reflect.Value) bool { return v.Type() == contextType }) {
			continue
		}
		if o := c.run(ctx); !errors.Is(o.err, context.Canceled) {
			t.Errorf("%s returned %v %s", c.name(), o.err, o.panic)
		}
	}
}

// A method may refuse misuse with a panic of its own, which names its package. It must not trip on a zero value.
func TestMethodsOfZeroValues(t *testing.T) {
	for _, exported := range exportedTypes {
		if exported.Kind() == reflect.Func {
			continue // calling a nil function is the caller's own fault
		}
		pointer := reflect.PointerTo(exported)
		for i := range pointer.NumMethod() {
			method := pointer.Method(i)
			c := call{function: method.Func, args: []reflect.Value{reflect.New(exported)}}
			for k := 1; k < method.Type.NumIn(); k++ {
				c.args = append(c.args, ordinary(method.Type.In(k)))
			}
			if slices.ContainsFunc(c.args, func(v reflect.Value) bool { return !v.IsValid() }) {
				continue
			}
			o := c.run(t.Context())
			if strings.HasPrefix(o.panic, "runtime error") || o.panic == "it hangs" {
				t.Errorf("%v.%s: %s", exported, method.Name, o.panic)
			}
		}
	}
}

// ordinary returns a plain argument. There is none of the types that only the library hands out, to its callbacks.
func ordinary(t reflect.Type) reflect.Value {
	arg := reflect.New(t).Elem()
	switch t {
	case of[float64]():
		arg.SetFloat(0.5)
	case of[[]float64]():
		arg.Set(reflect.ValueOf([]float64{0.5}))
	case of[[][]float64]():
		arg.Set(reflect.ValueOf([][]float64{{0.5}}))
	case of[mc.TimeGrid]():
		arg.Set(reflect.ValueOf(grid))
	case of[mc.Config]():
		arg.Set(reflect.ValueOf(config))
	case contextType:
	default:
		if t.Kind() == reflect.Pointer || t.Kind() == reflect.Func {
			return reflect.Value{}
		}
	}
	return arg
}
