package ability

import "reflect"

// Own returns a value as the interface I, if it implements I and embeds nothing that does.
//
// A type that embeds a product or a model inherits any method that a later release adds.
// That method describes what was embedded, and not what the type has overridden.
func Own[I, V any](value V) (own I, ok bool) {
	own, ok = any(value).(I)
	if !ok {
		return own, false
	}
	t, methods := reflect.TypeOf(value), reflect.TypeFor[I]()
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	for i := 0; t.Kind() == reflect.Struct && i < t.NumField(); i++ {
		field := t.Field(i)
		if field.Anonymous && (field.Type.Implements(methods) || reflect.PointerTo(field.Type).Implements(methods)) {
			var none I
			return none, false
		}
	}
	return own, true
}
