package codec

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/internal/avpbytes"
)

func walkTo(avps AVPs, vendor, code uint32) []byte {
	for a := range avps.All() {
		if a.Code == code && a.Vendor == vendor {
			return a.Data
		}
	}
	return nil
}

func someAVPs(random *rand.Rand) (avps []*diam.AVP) {
	for range random.IntN(6) {
		data := datatype.OctetString("abcdefghijkl"[len(avps):][:random.IntN(7)])
		avps = append(avps, &diam.AVP{Code: random.Uint32N(3), VendorID: random.Uint32N(2), Flags: uint8(random.IntN(2)) * avp.Vbit, Data: data})
	}
	return avps
}

func TestFindAgreesWithAWalkEvenOnDamagedBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	found := 0
	for range 5000 {
		encoded := avpbytes.Append(nil, someAVPs(random)...)
		if len(encoded) > 0 && random.IntN(2) == 0 {
			encoded[random.IntN(len(encoded))] = byte(random.IntN(256))
			encoded = encoded[:len(encoded)-random.IntN(4)]
		}
		vendor, code := random.Uint32N(2), random.Uint32N(3)
		want := walkTo(encoded, vendor, code)
		if want != nil {
			found++
		}
		got := avpbytes.Find(encoded, vendor, code)
		if !bytes.Equal(got, want) || (got == nil) != (want == nil) {
			t.Fatalf("in %x, AVP %d of vendor %d is %x, want %x", encoded, code, vendor, got, want)
		}
	}
	if found < 500 {
		t.Fatalf("only %d of the AVPs were there to find", found)
	}
}
