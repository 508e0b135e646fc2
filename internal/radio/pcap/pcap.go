// Package pcap reads pcap and pcapng files, and writes pcap.
package pcap

// MaxPacket is the size of the longest packet, as in tcpdump and Wireshark.
const MaxPacket = 256 << 10

const magicMicroseconds = 0xa1b2c3d4

// A LinkType says which header a packet starts with, by tcpdump.org's list.
type LinkType uint16

// Ethernet is the link type that is written.
const Ethernet LinkType = 1
