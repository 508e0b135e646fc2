package pcap

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
)

// AppendHeader appends the start of a pcap file.
func AppendHeader(dst []byte, link LinkType) []byte {
	const version = 2 | 4<<16
	return appendWords(dst, magicMicroseconds, version, 0, 0, MaxPacket, uint32(link))
}

// AppendPacket appends a packet to a pcap file.
func AppendPacket(dst []byte, at time.Time, data []byte) ([]byte, error) {
	if at.Unix() < 0 || at.Unix() > math.MaxUint32 {
		return nil, fmt.Errorf("pcap holds times from 1970 to 2106, and not %s; write CSV instead", text.Time(at))
	}
	size := uint32(len(data))
	return append(appendWords(dst, uint32(at.Unix()), uint32(at.Nanosecond()/1000), size, size), data...), nil
}

func appendWords(dst []byte, words ...uint32) []byte {
	for _, word := range words {
		dst = binary.LittleEndian.AppendUint32(dst, word)
	}
	return dst
}
