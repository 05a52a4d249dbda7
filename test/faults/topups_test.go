package faults

import (
	"encoding/binary"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// topUpAction is the Requested-Action with which examples/topup gives money.
const topUpAction = 4

func vendorsAVP(avps codec.AVPs, code uint32) codec.AVPs {
	for a := range avps.All() {
		if a.Code == code && a.Vendor != 0 {
			return a.Data
		}
	}
	return nil
}

// readTopUp takes the example's ORA-Account-Topup, whose amount is in cents.
func (r *request) readTopUp() {
	const accountTopUp, rechargeReference, balance = 206, 207, 208
	topUp := vendorsAVP(r.AVPs.Find(avp.MultipleServicesCreditControl), accountTopUp)
	r.purpose = refund
	r.reference = string(vendorsAVP(topUp, rechargeReference))
	r.asked = int64(binary.BigEndian.Uint64(vendorsAVP(topUp, balance).Find(avp.UnitValue).Find(avp.ValueDigits)))
	r.isDeclared = true
}
