package codec

import (
	"fmt"
	"testing"
)

func TestChargingIDIsFourBytes(t *testing.T) {
	chargingID := Definition{Code: 2, Vendor: Vendor3GPP, Type: OctetString}
	for given, want := range map[Value]string{
		Number(12345): "00003039", Number(0): "00000000", Number(1<<32 - 1): "ffffffff", Text("1234"): "31323334",
		Number(1 << 32): "an error", Number(-1): "an error", Number(1.5): "an error",
	} {
		got := "an error"
		if data, err := chargingID.Encode(given); err == nil {
			got = fmt.Sprintf("%x", data.Serialize())
		}
		if got != want {
			t.Errorf("%v gives %s, want %s", given, got, want)
		}
	}
}
