package compat_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	_ "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/compat"
)

// The generated Go names follow from these.
func TestProtobufAPI(t *testing.T) {
	var names promises
	protoregistry.GlobalFiles.RangeFilesByPackage("aee.v1", func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			names.service(file.Services().Get(i))
		}
		names.types(file)
		return true
	})
	compat.Keep(t, "protobuf.txt", names)
}

type promises []string

func (p *promises) add(format string, args ...any) { *p = append(*p, fmt.Sprintf(format, args...)) }

func (p *promises) service(service protoreflect.ServiceDescriptor) {
	stream := map[bool]string{true: "stream "}
	for i := range service.Methods().Len() {
		m := service.Methods().Get(i)
		p.add("rpc %s(%s%s) %s%s", m.FullName(), stream[m.IsStreamingClient()], m.Input().Name(), stream[m.IsStreamingServer()], m.Output().Name())
	}
}

func (p *promises) types(scope interface {
	Enums() protoreflect.EnumDescriptors
	Messages() protoreflect.MessageDescriptors
},
) {
	for i := range scope.Enums().Len() {
		enum := scope.Enums().Get(i)
		for j := range enum.Values().Len() {
			p.add("enum %s.%s = %d", enum.FullName(), enum.Values().Get(j).Name(), enum.Values().Get(j).Number())
		}
	}
	for i := range scope.Messages().Len() {
		message := scope.Messages().Get(i)
		p.add("message %s", message.FullName())
		for j := range message.Fields().Len() {
			field := message.Fields().Get(j)
			p.add("field %s = %d %s", field.FullName(), field.Number(), typeOf(field))
		}
		p.types(message)
	}
}

func typeOf(field protoreflect.FieldDescriptor) string {
	name := field.Kind().String()
	switch {
	case field.Message() != nil:
		name = string(field.Message().FullName())
	case field.Enum() != nil:
		name = string(field.Enum().FullName())
	}
	switch {
	case field.Cardinality() == protoreflect.Repeated:
		return "repeated " + name
	case field.ContainingOneof() != nil:
		return name + " in " + string(field.ContainingOneof().Name())
	}
	return name
}

// commented matches a service, an RPC or a reason together with the comment above it.
var commented = regexp.MustCompile(`(?m)((?:^ *//.*\n)+) *(?:(service|rpc) (\w+)|(enum) (\w+Reason)|\w+_REASON_(\w+) =)`)

func TestAPIReference(t *testing.T) {
	page := new(strings.Builder)
	page.WriteString("# The gRPC API\n\n<!-- Written by `make generate`. -->\n\n" +
		"The package is `aee.v1`, over TLS 1.3 with a client certificate. Each section links to the file that defines its\n" +
		"messages. Both services also offer gRPC health and reflection. An error carries a `google.rpc.ErrorInfo` whose\n" +
		"reason is the full name of a value below, such as `ERROR_REASON_RATE_LIMITED`.\n")
	files, _ := filepath.Glob(filepath.Join(compat.Root(t), "api", "aee", "v1", "*.proto"))
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range commented.FindAllStringSubmatch(string(source), -1) {
			comment := strings.Join(strings.Fields(regexp.MustCompile(`(?m)^ *//`).ReplaceAllString(m[1], "")), " ")
			if m[2] == "service" || m[4] == "enum" {
				column := map[bool]string{true: "reason", false: "RPC"}[m[4] == "enum"]
				fmt.Fprintf(page, "\n## [%s](../../api/aee/v1/%s)\n\n%s\n\n| %s | meaning |\n|---|---|\n", m[3]+m[5], filepath.Base(file), comment, column)
			} else {
				fmt.Fprintf(page, "| `%s` | %s |\n", m[3]+m[6], comment)
			}
		}
	}
	compat.Generated(t, "docs/reference/api.md", page.String())
}
