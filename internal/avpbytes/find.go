// Package avpbytes finds and writes the bytes of Diameter AVPs without allocating. A charge does each dozens of times.
package avpbytes

import (
	"encoding/binary"

	"github.com/fiorix/go-diameter/v4/diam/avp"
)

const (
	headerSize   = 8
	vendorIDSize = 4
	lengthMask   = 1<<24 - 1
)

// Find returns the data of the first AVP with this vendor and code, or nil. It stops at an AVP whose length is wrong.
func Find(avps []byte, vendor, code uint32) []byte {
	for len(avps) >= headerSize {
		start := headerSize
		if avps[4]&avp.Vbit != 0 {
			start += vendorIDSize
		}
		size := int(binary.BigEndian.Uint32(avps[4:]) & lengthMask)
		if size < start || size > len(avps) {
			return nil
		}
		if binary.BigEndian.Uint32(avps) == code && vendorOf(avps) == vendor {
			return avps[start:size:size]
		}
		avps = avps[min(len(avps), (size+3)&^3):]
	}
	return nil
}

func vendorOf(encoded []byte) uint32 {
	if encoded[4]&avp.Vbit == 0 {
		return 0
	}
	return binary.BigEndian.Uint32(encoded[headerSize:])
}
