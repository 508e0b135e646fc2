// Package strictjson reads JSON that two parties must understand alike.
//
// encoding/json matches names in any letter case, lets a repeated member win,
// takes null for anything and repairs bad UTF-8. Each of those lets one file
// say different things to different readers, so this package refuses them.
package strictjson

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/input/text"
)

// Limits that bound the work on a hostile file.
const (
	maxDepth  = 32
	maxValues = 200_000
	maxToken  = 1 << 20
)

// Decode reads one JSON object into a struct of type T, and returns the paths
// of the members that T does not have.
//
// Every field is required unless it is tagged omitzero. Fields may be strings,
// booleans, integers, structs, pointers, slices, bytes in standard base64, and
// types that implement [encoding.TextUnmarshaler]. A [json.RawMessage] takes any
// value.
func Decode[T any](data []byte) (v *T, unknown []string, err error) {
	if !utf8.Valid(data) {
		return nil, nil, errors.New("not UTF-8 text")
	}
	d := &decoder{data: data}
	d.tokens = json.NewDecoder(d)
	d.tokens.UseNumber()
	v = new(T)
	if err := d.value(reflect.ValueOf(v).Elem(), "", 0); err != nil {
		return nil, nil, err
	}
	if len(bytes.Trim(data[d.tokens.InputOffset():], whitespace)) > 0 {
		return nil, nil, errors.New("something follows the JSON object")
	}
	return v, d.unknown, nil
}

const whitespace = " \t\r\n"

var errLongToken = fmt.Errorf("a name or value is longer than %d MiB", maxToken>>20)

type decoder struct {
	served, start int // how much tokens has read, and where its current token starts
	data          []byte
	tokens        *json.Decoder
	values        int
	unknown       []string
}

// Read feeds the tokeniser, which would copy a token of any length several times.
func (d *decoder) Read(p []byte) (int, error) {
	if offset := int(d.tokens.InputOffset()); offset > d.start || d.served == 0 {
		d.start = len(d.data) - len(bytes.TrimLeft(d.data[offset:], ":,"+whitespace))
	}
	end := min(len(d.data), d.start+maxToken)
	switch {
	case d.served == len(d.data):
		return 0, io.EOF
	case d.served >= end:
		return 0, errLongToken
	}
	n := copy(p, d.data[d.served:end])
	d.served += n
	return n, nil
}

func (d *decoder) next() (json.Token, error) {
	tok, err := d.tokens.Token()
	if errors.Is(err, errLongToken) {
		return nil, err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("the JSON ends early; the file is empty or was cut short")
	}
	if err != nil {
		return nil, fmt.Errorf("not JSON near byte %d: %w", d.tokens.InputOffset(), err)
	}
	return tok, nil
}

// value reads the next value into dst. With the zero dst it keeps nothing, but
// still looks for repeated members.
func (d *decoder) value(dst reflect.Value, path string, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("nested more than %d deep", maxDepth)
	}
	if d.values++; d.values > maxValues {
		return fmt.Errorf("more than %d values", maxValues)
	}
	if dst.IsValid() && dst.Type() == reflect.TypeFor[json.RawMessage]() {
		start := d.tokens.InputOffset()
		err := d.value(reflect.Value{}, path, depth)
		dst.SetBytes(bytes.TrimLeft(d.data[start:d.tokens.InputOffset()], ":,"+whitespace))
		return err
	}
	tok, err := d.next()
	if err != nil {
		return err
	}
	if dst.Kind() == reflect.Pointer {
		dst.Set(reflect.New(dst.Type().Elem()))
		dst = dst.Elem()
	}
	if dst.IsValid() && shapeOfToken(tok) != shapeOfField(dst) {
		return fmt.Errorf("%s must be %s, not %s", describe(path), shapeOfField(dst), shapeOfToken(tok))
	}
	switch {
	case tok == json.Delim('{'):
		return d.object(dst, path, depth)
	case tok == json.Delim('['):
		return d.array(dst, path, depth)
	case dst.IsValid():
		if err := setScalar(dst, tok); err != nil {
			return fmt.Errorf("%s: %w", describe(path), err)
		}
	}
	return nil
}

func (d *decoder) object(dst reflect.Value, path string, depth int) error {
	missing := fieldsOf(dst)
	seen := map[string]bool{}
	for d.tokens.More() {
		tok, err := d.next()
		if err != nil {
			return err
		}
		name, _ := tok.(string)
		member := join(path, name)
		folded := strings.Map(fold, name)
		if seen[folded] {
			return fmt.Errorf("%s appears twice", describe(member))
		}
		seen[folded] = true
		var target reflect.Value
		if i := slices.IndexFunc(missing, func(f field) bool { return f.name == name }); i >= 0 {
			target = missing[i].value
			missing = slices.Delete(missing, i, i+1)
		} else if dst.IsValid() {
			d.unknown = append(d.unknown, member)
		}
		if err := d.value(target, member, depth+1); err != nil {
			return err
		}
	}
	if _, err := d.next(); err != nil {
		return err
	}
	for _, f := range missing {
		if !f.optional {
			return fmt.Errorf("%s is missing", describe(join(path, f.name)))
		}
	}
	return nil
}

func (d *decoder) array(dst reflect.Value, path string, depth int) error {
	for i := 0; d.tokens.More(); i++ {
		var element reflect.Value
		if dst.IsValid() {
			dst.Set(reflect.Append(dst, reflect.Zero(dst.Type().Elem())))
			element = dst.Index(i)
		}
		if err := d.value(element, path+"["+strconv.Itoa(i)+"]", depth+1); err != nil {
			return err
		}
	}
	_, err := d.next()
	return err
}

func setScalar(dst reflect.Value, tok json.Token) error {
	switch tok := tok.(type) {
	case bool:
		dst.SetBool(tok)
	case json.Number:
		return setInteger(dst, string(tok))
	case string:
		if u, ok := reflect.TypeAssert[encoding.TextUnmarshaler](dst.Addr()); ok {
			if len(tok) > maxText {
				return errors.New("too long")
			}
			return u.UnmarshalText([]byte(tok))
		}
		if dst.Kind() == reflect.String {
			dst.SetString(tok)
			return nil
		}
		// Even in strict mode the decoder skips line ends.
		b, err := base64.StdEncoding.Strict().DecodeString(tok)
		if err != nil || strings.ContainsAny(tok, "\r\n") {
			return errors.New("not standard base64")
		}
		dst.SetBytes(b)
	}
	return nil
}

// maxText bounds what an UnmarshalText method gets, as some quote their input
// in their errors.
const maxText = 256

func setInteger(dst reflect.Value, digits string) error {
	bits := dst.Type().Bits()
	if dst.CanInt() {
		bits--
	}
	n, err := strconv.ParseUint(digits, 10, bits)
	switch {
	case err != nil:
		return fmt.Errorf("%s is not a whole number from 0 to 2^%d-1", text.Quote(digits), bits)
	case dst.CanInt():
		dst.SetInt(int64(n))
	default:
		dst.SetUint(n)
	}
	return nil
}

// fold maps all the runes that differ only in case to one of them.
func fold(r rune) rune {
	least := r
	for c := unicode.SimpleFold(r); c != r; c = unicode.SimpleFold(c) {
		least = min(least, c)
	}
	return least
}

// join extends a path, with the name cut short so that paths stay small.
func join(path, name string) string {
	if name = fmt.Sprintf("%.40s", name); path == "" {
		return name
	}
	return fmt.Sprintf("%.80s.%s", path, name)
}

func describe(path string) string {
	if path == "" {
		return "the top level"
	}
	return "member " + text.Quote(path)
}
