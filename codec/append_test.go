package codec_test

import (
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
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
		Equal(t, string(codec.AppendAVPs([]byte("a"), avps...)), "a"+string(want))
		Equal(t, codec.SizeOf(avps), len(want))
	}
}
