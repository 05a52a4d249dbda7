package codec_test

import (
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestFindRespectsVendorsAndGroupsAndStopsAtDamage(t *testing.T) {
	text := func(code, vendor uint32, data string) *diam.AVP {
		return diam.NewAVP(code, uint8(vendor)*avp.Vbit, vendor, datatype.OctetString(data))
	}
	group := diam.NewAVP(2, 0, 0, &diam.GroupedAVP{AVP: []*diam.AVP{text(1, 0, "nested")}})
	avps := codec.AVPs(codec.Bytes([]*diam.AVP{text(1, 1, "vendor's"), group, text(1, 0, "first"), text(1, 0, "second"), text(3, 0, "last")}))
	Equal(t, string(avps.Find(1)), "first")
	Equal(t, string(avps.Find(3)), "last")
	Equal(t, avps[:len(avps)-1].Find(3) == nil, true)
}
