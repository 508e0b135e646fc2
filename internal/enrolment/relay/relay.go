// Package relay reads and writes the files by which a registrar enrols a
// vehicle that has no connection. Each holds one enrolment message per group,
// in protobuf's wire form inside a PEM block.
package relay

import (
	"encoding/pem"
	"fmt"

	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
)

// The types of the PEM blocks.
const (
	RequestType  = "AEE ENROLMENT REQUEST"
	ResponseType = "AEE ENROLMENT RESPONSE"
)

// MaxSize bounds a file in bytes. A real one has a few thousand.
const MaxSize = 1 << 20

// maxMessages bounds the groups in a file. Around a succession there are two.
const maxMessages = 16

// MarshalRequests returns a request file.
func MarshalRequests(requests ...*aeev1.EnrolRequest) ([]byte, error) {
	return marshal(RequestType, requests)
}

// ParseRequests reads a request file. It verifies nothing.
func ParseRequests(data []byte) ([]*aeev1.EnrolRequest, error) {
	return parse[aeev1.EnrolRequest](RequestType, data)
}

// MarshalResponses returns a response file. It holds the vehicle's credentials,
// so it should be readable by its owner alone.
func MarshalResponses(responses ...*aeev1.EnrolResponse) ([]byte, error) {
	return marshal(ResponseType, responses)
}

// ParseResponses reads a response file. It verifies nothing.
func ParseResponses(data []byte) ([]*aeev1.EnrolResponse, error) {
	return parse[aeev1.EnrolResponse](ResponseType, data)
}

func marshal[M proto.Message](blockType string, messages []M) ([]byte, error) {
	var file []byte
	for _, m := range messages {
		body, err := proto.Marshal(m)
		if err != nil {
			return nil, err
		}
		file = append(file, pem.EncodeToMemory(&pem.Block{Type: blockType, Bytes: body})...)
	}
	return file, nil
}

func parse[T any, M interface {
	*T
	proto.Message
}](blockType string, data []byte) ([]M, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("larger than %d bytes, so not an %s", MaxSize, blockType)
	}
	blocks, err := text.DecodePEM(data)
	if err != nil {
		return nil, err
	}
	if len(blocks) == 0 || len(blocks) > maxMessages {
		return nil, fmt.Errorf("holds %d PEM blocks; want 1 to %d of type %s", len(blocks), maxMessages, blockType)
	}
	messages := make([]M, len(blocks))
	for i, block := range blocks {
		if block.Type != blockType {
			return nil, fmt.Errorf("block %d is of type %s, not %s", i+1, text.Quote(block.Type), blockType)
		}
		messages[i] = new(T)
		if err := proto.Unmarshal(block.Bytes, messages[i]); err != nil {
			return nil, fmt.Errorf("block %d is damaged; copy the file again: %w", i+1, err)
		}
	}
	return messages, nil
}
