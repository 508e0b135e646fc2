// Package hashinput lays out what AEE-V1 hashes and signs, so that no input can
// be read in two ways or reused under another label.
package hashinput

import "encoding/binary"

const prefix = "AEE-V1/"

// Frame returns the label and the parts, each behind its length.
func Frame(label string, parts ...[]byte) []byte { return Append(nil, label, parts...) }

// Append is [Frame] into the caller's buffer.
func Append(dst []byte, label string, parts ...[]byte) []byte {
	dst = binary.BigEndian.AppendUint32(dst, uint32(len(prefix)+len(label)))
	dst = append(append(dst, prefix...), label...)
	for _, part := range parts {
		dst = binary.BigEndian.AppendUint32(dst, uint32(len(part)))
		dst = append(dst, part...)
	}
	return dst
}

// U32 returns n as four big-endian bytes.
func U32[T ~uint32](n T) []byte { return binary.BigEndian.AppendUint32(make([]byte, 0, 4), uint32(n)) }

// U64 returns n as eight big-endian bytes.
func U64(n uint64) []byte { return binary.BigEndian.AppendUint64(make([]byte, 0, 8), n) }
