package strictjson

import (
	"encoding"
	"encoding/json"
	"reflect"
	"strings"
)

// A shape is a kind of JSON value, as an error names it.
type shape string

const (
	shapeObject  shape = "an object"
	shapeArray   shape = "an array"
	shapeString  shape = "a string"
	shapeNumber  shape = "a number"
	shapeBoolean shape = "true or false"
	shapeNull    shape = "null"
)

func shapeOfToken(tok json.Token) shape {
	switch tok.(type) {
	case json.Delim:
		if tok == json.Delim('{') {
			return shapeObject
		}
		return shapeArray
	case string:
		return shapeString
	case json.Number:
		return shapeNumber
	case bool:
		return shapeBoolean
	}
	return shapeNull
}

func shapeOfField(v reflect.Value) shape {
	switch kind := v.Kind(); {
	case kind == reflect.String,
		kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8,
		v.Addr().Type().Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return shapeString
	case kind == reflect.Struct:
		return shapeObject
	case kind == reflect.Slice:
		return shapeArray
	case kind == reflect.Bool:
		return shapeBoolean
	}
	return shapeNumber
}

type field struct {
	name     string
	optional bool
	value    reflect.Value
}

// fieldsOf lists the tagged fields of a struct and of those that it embeds; the
// zero value has none.
func fieldsOf(v reflect.Value) []field {
	if !v.IsValid() {
		return nil
	}
	var fields []field
	for f, value := range v.Fields() {
		if tag, ok := f.Tag.Lookup("json"); ok {
			name, option, _ := strings.Cut(tag, ",")
			fields = append(fields, field{name, option == "omitzero", value})
		} else if f.Anonymous {
			fields = append(fields, fieldsOf(value)...)
		}
	}
	return fields
}
