package check

import (
	"reflect"
	"strings"
)

// IsNil reports whether an interface holds nothing, or a nil pointer or function, whose methods would panic.
func IsNil[I any](value I) bool {
	held := reflect.ValueOf(value)
	switch held.Kind() {
	case reflect.Invalid:
		return true
	case reflect.Func:
		return held.IsNil()
	case reflect.Pointer:
		// A pointer to an empty struct with no methods of its own is never followed, so it works when nil.
		target := held.Type().Elem()
		return held.IsNil() && (target.Size() > 0 || target.NumMethod() > 0 || isOurs(target))
	}
	return false
}

// Given requires an interface that is not IsNil.
func Given[I any](field string, value I) error {
	if IsNil(value) {
		return Missing(field)
	}
	return nil
}

// Optional requires an interface to be nil itself, or not IsNil. A nil pointer in it is most often a value whose
// error was not checked, so it does not count as leaving the field out.
func Optional[I any](field string, value I) error {
	held := reflect.ValueOf(value)
	if held.IsValid() && IsNil(value) {
		return Invalid(field, "a nil "+held.Type().String(), "set, or nil itself")
	}
	return nil
}

// isOurs reports whether a type is the library's, whose methods may all be unexported.
func isOurs(t reflect.Type) bool { return strings.HasPrefix(t.PkgPath(), "github.com/riskmc/riskmc/") }
