package testkit

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// MoneyAVPs spells out a Unit-Value and a Currency-Code.
func MoneyAVPs(digits int64, exponent int32, currency uint32) []byte {
	return slices.Concat(
		AVP(avp.UnitValue, AVP(avp.ValueDigits, binary.BigEndian.AppendUint64(nil, uint64(digits))), NumberAVP(avp.Exponent, uint32(exponent))),
		NumberAVP(avp.CurrencyCode, currency))
}

// Grant spells out a Granted-Service-Unit of euro cents.
func Grant(cents int64) []byte {
	return AVP(avp.GrantedServiceUnit, AVP(avp.CCMoney, MoneyAVPs(cents, -2, 978)))
}

// RequestedCents reads the money that a request asks for, with or without Multiple-Services-Credit-Control.
func RequestedCents(m *codec.Message) int64 {
	return centsIn(serviceOf(m).Find(avp.RequestedServiceUnit))
}

// Cents reads the money in a request's Requested-Service-Unit or Used-Service-Unit. It gives 0 if there is none.
func Cents(m *codec.Message, group uint32) int64 {
	units := serviceOf(m).Find(group)
	if units.Find(avp.CCMoney) == nil {
		return 0
	}
	return centsIn(units)
}

func serviceOf(m *codec.Message) codec.AVPs {
	if inner := m.AVPs.Find(avp.MultipleServicesCreditControl); inner != nil {
		return inner
	}
	return m.AVPs
}

func centsIn(units codec.AVPs) int64 {
	value := units.Find(avp.CCMoney).Find(avp.UnitValue)
	exponent, _ := value.Uint32(avp.Exponent)
	return int64(math.Round(float64(binary.BigEndian.Uint64(value.Find(avp.ValueDigits))) * math.Pow10(int(int32(exponent))+2)))
}

// Interrogation spells a session's request as "TYPE/NUMBER used CENTS asks CENTS", without the parts that it lacks.
func Interrogation(m *codec.Message) string {
	kind, _ := m.AVPs.Uint32(avp.CCRequestType)
	number, _ := m.AVPs.Uint32(avp.CCRequestNumber)
	text := fmt.Sprintf("%c/%d", " IUTE"[kind], number)
	if units := serviceOf(m).Find(avp.UsedServiceUnit); units != nil {
		text += " used " + spellUnits(units)
	}
	if units := serviceOf(m).Find(avp.RequestedServiceUnit); units != nil {
		text += " asks " + spellUnits(units)
	}
	if cause, ok := m.AVPs.Uint32(avp.TerminationCause); ok {
		text += fmt.Sprint(" cause ", cause)
	}
	return text
}

// spellUnits gives cents, seconds with an "s", or "any" for an empty group.
func spellUnits(units codec.AVPs) string {
	if len(units) == 0 {
		return "any"
	}
	if seconds, ok := units.Uint32(avp.CCTime); ok {
		return fmt.Sprint(seconds, "s")
	}
	return fmt.Sprint(centsIn(units))
}
