package cli

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf16"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"
)

// PrintJSON writes one value. A protobuf message keeps its fields' own names,
// and its values are spelt as in a table or a flag: bytes in hex, times as by
// Time and enumerations as by Word.
func PrintJSON(w io.Writer, value any) error {
	data, err := marshal(value, "")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(w, data)
	return err
}

// Word spells an enumeration's value as every command does: CASE_STATE_PENDING
// is pending, and the unspecified value is nothing.
func Word(value protoreflect.Enum) string { return word(value.Descriptor(), value.Number()) }

func word(enum protoreflect.EnumDescriptor, n protoreflect.EnumNumber) string {
	value := enum.Values().ByNumber(n)
	switch {
	case n == 0:
		return ""
	case value == nil:
		return fmt.Sprint(n) // from a newer service
	}
	prefix := strings.TrimSuffix(string(enum.Values().ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ToLower(strings.TrimPrefix(string(value.Name()), prefix))
}

func marshal(value any, prefix string) (string, error) {
	if message, ok := value.(proto.Message); ok {
		value = object{message.ProtoReflect()}
	}
	data, err := json.MarshalIndent(value, prefix, "  ")
	return escapeInvisible(string(data)), err
}

// object is a message with its fields in their declared order, less those
// that can be absent and are.
type object struct{ message protoreflect.Message }

func (o object) MarshalJSON() ([]byte, error) {
	var members []string
	fields := o.message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		if field.HasPresence() && !o.message.Has(field) {
			continue
		}
		data, err := json.Marshal(plain(field, o.message.Get(field)))
		if err != nil {
			return nil, err
		}
		members = append(members, fmt.Sprintf("%q:%s", field.Name(), data))
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// plain returns what encoding/json is to write for a field's value.
func plain(field protoreflect.FieldDescriptor, value protoreflect.Value) any {
	switch v := value.Interface().(type) {
	case []byte:
		return hex.EncodeToString(v)
	case protoreflect.EnumNumber:
		return word(field.Enum(), v)
	case protoreflect.List:
		items := make([]any, v.Len())
		for i := range items {
			items[i] = plain(field, v.Get(i))
		}
		return items
	case protoreflect.Message:
		if t, ok := v.Interface().(*timestamppb.Timestamp); ok {
			return Time(t.AsTime())
		}
		return object{v}
	default:
		return v
	}
}

// escapeInvisible escapes the characters that JSON allows raw but a terminal obeys.
func escapeInvisible(s string) string {
	var b strings.Builder
	for _, r := range s {
		if r <= '~' || unicode.IsGraphic(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}
