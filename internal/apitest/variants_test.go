package apitest

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"time"
)

// A spoiler lists the values to try in a place of some type.
type spoiler func(reflect.Type) []reflect.Value

// variant is a value with one place in it changed.
type variant struct {
	change string
	value  reflect.Value
}

// variants returns every copy of a value that has one place spoilt. It goes through exported fields, pointers,
// interfaces and the ends of slices, and leaves the value itself as it is.
func variants(v reflect.Value, spoil spoiler) (all []variant) {
	for _, spoilt := range spoil(v.Type()) {
		all = append(all, variant{" = " + describe(spoilt), spoilt})
	}
	// within adds the variants of a part. The function returns a copy of the whole, and the part's place in it.
	within := func(name string, part reflect.Value, duplicate func() (whole, place reflect.Value)) {
		for _, inner := range variants(part, spoil) {
			whole, place := duplicate()
			place.Set(inner.value)
			all = append(all, variant{name + inner.change, whole})
		}
	}
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() {
				within("."+field.Name, v.Field(i), func() (whole, place reflect.Value) {
					whole = reflect.New(v.Type()).Elem()
					whole.Set(v)
					return whole, whole.Field(i)
				})
			}
		}
	case reflect.Pointer:
		if !v.IsNil() {
			within("", v.Elem(), func() (whole, place reflect.Value) {
				whole = reflect.New(v.Type().Elem())
				return whole, whole.Elem()
			})
		}
	case reflect.Interface:
		if !v.IsNil() {
			within("", v.Elem(), func() (whole, place reflect.Value) {
				whole = reflect.New(v.Type()).Elem()
				return whole, whole
			})
		}
	case reflect.Slice:
		for i := range v.Len() {
			isMixed := v.Type().Elem().Kind() == reflect.Interface
			if i == 0 || i == v.Len()-1 || isMixed {
				within(fmt.Sprintf("[%d]", i), v.Index(i), func() (whole, place reflect.Value) {
					whole = reflect.AppendSlice(reflect.Zero(v.Type()), v)
					return whole, whole.Index(i)
				})
			}
		}
	}
	return all
}

func describe(v reflect.Value) string {
	switch {
	case v.CanFloat() || v.CanInt() || v.Type() == timeType:
		return fmt.Sprint(v)
	case v.Kind() == reflect.Pointer && !v.IsNil():
		return "new " + v.Type().Elem().String()
	}
	return "zero " + v.Type().String()
}

var timeType = reflect.TypeFor[time.Time]()

// nilsAndZeros tries a zero in every place but a number's. An interface also gets a nil pointer, and the zero of each
// of the library's types that it can hold.
func nilsAndZeros(t reflect.Type) []reflect.Value {
	zero := reflect.Zero(t)
	switch t.Kind() {
	case reflect.Struct, reflect.Slice, reflect.Func, reflect.Map:
		return []reflect.Value{zero}
	case reflect.Pointer:
		return []reflect.Value{zero, reflect.New(t.Elem())}
	case reflect.Interface:
		values := []reflect.Value{zero}
		var nilPointer []reflect.Value
		for _, held := range append(foreignTypes, exportedTypes...) {
			pointer := reflect.PointerTo(held)
			if !pointer.Implements(t) {
				continue
			}
			nilPointer = []reflect.Value{reflect.Zero(pointer)}
			if held.Implements(t) {
				values = append(values, reflect.Zero(held))
			} else {
				values = append(values, reflect.New(held))
			}
		}
		return append(values, nilPointer...)
	}
	return nil
}

// edges tries numbers and dates at the ends of their ranges.
func edges(t reflect.Type) (values []reflect.Value) {
	switch {
	case t.Kind() == reflect.Float64:
		for _, x := range []float64{0, -1, 1e-300, 1e300, math.Inf(1), math.NaN()} {
			values = append(values, reflect.ValueOf(x).Convert(t))
		}
	case t.Kind() == reflect.Int:
		for _, n := range []int{-1, math.MaxInt} {
			values = append(values, reflect.ValueOf(n).Convert(t))
		}
	case t == timeType:
		for _, year := range []int{2, 9999} {
			values = append(values, reflect.ValueOf(time.Date(year, time.December, 31, 0, 0, 0, 0, time.UTC)))
		}
	}
	return values
}

// findNaN returns the place of a NaN that a user can see in a value, or "".
func findNaN(v reflect.Value) string {
	switch v.Kind() {
	case reflect.Float64:
		if math.IsNaN(v.Float()) {
			return " is NaN"
		}
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			return findNaN(v.Elem())
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			if place := findNaN(v.Index(i)); place != "" {
				return fmt.Sprintf("[%d]%s", i, place)
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			field := v.Type().Field(i)
			if !field.IsExported() {
				continue
			}
			if place := findNaN(v.Field(i)); place != "" {
				return "." + field.Name + place
			}
		}
	}
	return ""
}

// shortName drops the module from a function's name.
func shortName(name string) string { return name[strings.LastIndex(name, "/")+1:] }
