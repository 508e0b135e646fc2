package opener

import (
	"context"
	"iter"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// Field numbers in FileCaseRequest and CaseSubject.
const (
	subjectField       protowire.Number = 4
	eventMessagesField protowire.Number = 6
)

// boundedCaseService is CaseService with a filing's messages counted before
// they are decoded. An empty one is two bytes on the wire and a hundred in
// memory, so the limit on a request's size is no limit on its cost.
func boundedCaseService() *grpc.ServiceDesc {
	desc := aeev1.CaseService_ServiceDesc
	desc.Methods = slices.Clone(desc.Methods)
	method := &desc.Methods[slices.IndexFunc(desc.Methods, func(m grpc.MethodDesc) bool { return m.MethodName == "FileCase" })]
	generated := method.Handler
	method.Handler = func(server any, ctx context.Context, decode func(any) error, interceptor grpc.UnaryServerInterceptor) (any, error) {
		return generated(server, ctx, func(request any) error {
			var raw emptypb.Empty // keeps the request as unknown fields
			if err := decode(&raw); err != nil {
				return err
			}
			return decodeFiling(raw.ProtoReflect().GetUnknown(), request.(*aeev1.FileCaseRequest))
		}, interceptor)
	}
	return &desc
}

func decodeFiling(wire []byte, request *aeev1.FileCaseRequest) error {
	if messages := countMessages(wire); messages > evidence.MaxEventMessages {
		return validate.Invalid("a case takes at most %d messages, not %d; file a shorter capture", evidence.MaxEventMessages, messages)
	}
	if proto.Unmarshal(wire, request) != nil {
		return validate.Invalid("the request is malformed, or holds text that is not UTF-8")
	}
	return nil
}

func countMessages(wire []byte) (messages int) {
	for subject := range fields(wire, subjectField) {
		for range fields(subject, eventMessagesField) {
			messages++
		}
	}
	return messages
}

// fields yields the values of a length-delimited field, up to the first fault in wire.
func fields(wire []byte, want protowire.Number) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := wire; len(rest) > 0; {
			number, kind, size := protowire.ConsumeField(rest)
			if size < 0 {
				return
			}
			if number == want && kind == protowire.BytesType {
				_, _, tagSize := protowire.ConsumeTag(rest)
				if value, _ := protowire.ConsumeBytes(rest[tagSize:]); !yield(value) {
					return
				}
			}
			rest = rest[size:]
		}
	}
}
