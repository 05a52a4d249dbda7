package avpbytes_test

import (
	"bytes"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/avpbytes"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func someAVPs(random *rand.Rand, depth int) (avps []*diam.AVP) {
	if depth == 3 {
		return nil
	}
	for range random.IntN(5) {
		text := strings.Repeat("x", random.IntN(9))
		values := []datatype.Type{
			datatype.Unsigned32(random.Uint32()), datatype.Integer64(random.Int64()), datatype.UTF8String(text), datatype.OctetString(text),
			datatype.DiameterIdentity(text), datatype.Time(time.Unix(1e9, 0)), datatype.Address(net.IPv4(192, 0, 2, 1)),
			&diam.GroupedAVP{AVP: someAVPs(random, depth+1)},
		}
		flags := []uint8{0, avp.Mbit, avp.Vbit, avp.Mbit | avp.Vbit}[random.IntN(4)]
		avps = append(avps, &diam.AVP{Code: random.Uint32N(3), VendorID: random.Uint32N(2), Flags: flags, Data: values[random.IntN(len(values))]})
	}
	return avps
}

func TestAppendGivesTheLibrarysBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		avps := someAVPs(random, 0)
		want := (&diam.GroupedAVP{AVP: avps}).Serialize()
		Equal(t, string(avpbytes.Append([]byte("a"), avps...)), "a"+string(want))
		Equal(t, avpbytes.Size(avps), len(want))
	}
}

func TestFindAgreesWithAWalkEvenOnDamagedBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	found := 0
	for range 5000 {
		encoded := avpbytes.Append(nil, someAVPs(random, 0)...)
		if len(encoded) > 0 && random.IntN(2) == 0 {
			encoded[random.IntN(len(encoded))] = byte(random.IntN(256))
			encoded = encoded[:len(encoded)-random.IntN(4)]
		}
		vendor, code := random.Uint32N(2), random.Uint32N(3)
		var want []byte
		for a := range codec.AVPs(encoded).All() {
			if a.Code == code && a.Vendor == vendor {
				want = a.Data
				found++
				break
			}
		}
		got := avpbytes.Find(encoded, vendor, code)
		if !bytes.Equal(got, want) || (got == nil) != (want == nil) {
			t.Fatalf("in %x, AVP %d of vendor %d is %x, want %x", encoded, code, vendor, got, want)
		}
	}
	Equal(t, found > 500, true)
}
