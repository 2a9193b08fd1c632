package xva

import (
	"crypto/sha256"
	"fmt"
	"io"
	"reflect"
	"slices"
)

// digest identifies all that a job says, unexported fields included. Terms that no sampled path
// reveals, such as a far strike, then still tell two jobs apart.
func (j Job) digest() string {
	hash := sha256.New()
	describe(hash, reflect.ValueOf(j), map[visit]bool{})
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// visit is a pointer, a map or a slice that is being described.
type visit struct {
	address uintptr
	of      reflect.Type
}

// describe writes what a value holds, and nothing that depends on where it is in memory.
func describe(w io.Writer, v reflect.Value, open map[visit]bool) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Map, reflect.Slice:
		at := visit{v.Pointer(), v.Type()}
		if v.IsNil() || open[at] { // the second is a cycle
			fmt.Fprint(w, "-")
			return
		}
		open[at] = true
		defer delete(open, at)
	}
	switch v.Kind() {
	case reflect.Pointer:
		describe(w, v.Elem(), open)
	case reflect.Interface:
		if !v.IsNil() {
			fmt.Fprint(w, v.Elem().Type())
			describe(w, v.Elem(), open)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			describe(w, v.Index(i), open)
		}
	case reflect.Map:
		describeMap(w, v, open)
	case reflect.Struct:
		describeStruct(w, v, open)
	case reflect.Func: // inlining renames a closure, so it shows only in the run's digest, of its values
		fmt.Fprint(w, v.IsNil())
	case reflect.Chan, reflect.UnsafePointer, reflect.Uintptr: // these are only addresses
	case reflect.String:
		fmt.Fprintf(w, "%q", v.String())
	default:
		describeNumber(w, v)
	}
	fmt.Fprint(w, ";")
}

// describeNumber passes over any String method, which may round.
func describeNumber(w io.Writer, v reflect.Value) {
	switch {
	case v.CanFloat():
		fmt.Fprintf(w, "%b", v.Float())
	case v.CanInt():
		fmt.Fprint(w, v.Int())
	case v.CanUint():
		fmt.Fprint(w, v.Uint())
	case v.CanComplex():
		fmt.Fprintf(w, "%b", v.Complex())
	default:
		fmt.Fprint(w, v.Bool())
	}
}

func describeMap(w io.Writer, v reflect.Value, open map[visit]bool) {
	var entries []string
	for key, value := range v.Seq2() {
		hash := sha256.New()
		describe(hash, key, open)
		describe(hash, value, open)
		entries = append(entries, string(hash.Sum(nil)))
	}
	slices.Sort(entries)
	fmt.Fprint(w, entries)
}

// describeStruct leaves out what may change as a job runs. That is locks and counters, time zones, and
// the unexported references of a struct that has a lock, which are taken for a cache.
func describeStruct(w io.Writer, v reflect.Value, open map[visit]bool) {
	changes := func(t reflect.Type) bool {
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic" || t.String() == "time.Location"
	}
	if changes(v.Type()) {
		return
	}
	var hasLock bool
	for i := range v.NumField() {
		hasLock = hasLock || changes(v.Type().Field(i).Type)
	}
	for i := range v.NumField() {
		field := v.Type().Field(i)
		isReference := slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Map, reflect.Slice}, field.Type.Kind())
		if !hasLock || field.IsExported() || !isReference {
			describe(w, v.Field(i), open)
		}
	}
}
