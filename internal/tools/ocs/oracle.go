package ocs

import (
	"encoding/binary"
	"math/big"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/codec"
)

// The Requested-Actions and AVPs that Oracle's Elastic Charging Engine adds.
const (
	oracleTopUp        = 4
	oracleBalanceQuery = 5

	oracle            = 3512
	accountTopUp      = 206
	rechargeReference = 207
	oracleBalance     = 208
	balanceElementID  = 233
	balanceElement    = 243
)

func oracleAVP(avps codec.AVPs, code uint32) codec.AVPs {
	for a := range avps.All() {
		if a.Code == code && a.Vendor == oracle {
			return a.Data
		}
	}
	return nil
}

// serveOracle answers a top-up or a balance query with the balance.
func (s *server) serveOracle(request []*diam.AVP, isTopUp bool) (uint32, []*diam.AVP) {
	service := members(request, avp.MultipleServicesCreditControl)
	topUp := oracleAVP(codec.Bytes(service), accountTopUp)
	action, amount := int32(checkBalance), int64(0)
	if isTopUp {
		var isRated bool
		if amount, isRated = rateTopUp(oracleAVP(topUp, oracleBalance)); !isRated {
			return ratingFailed, []*diam.AVP{errorMessage("give Multiple-Services-Credit-Control an ORA-Account-Topup with euros, which are the balance element 978")}
		}
		action = refundAccount
	}
	subscriber := subscriberOf(request)
	_, balance, refusal := s.Accounts.apply(subscriber, action, amount, 0)
	if refusal != 0 {
		return refusal, nil
	}
	if isTopUp {
		reference := string(oracleAVP(topUp, rechargeReference))
		s.record(request, Entry{Subscriber: subscriber, Reference: reference, Action: "topup", Amount: formatAmount(amount), Balance: formatAmount(balance)})
	}
	const flags = avp.Mbit | avp.Vbit
	element := &diam.GroupedAVP{AVP: []*diam.AVP{diam.NewAVP(balanceElementID, flags, oracle, datatype.Integer32(currencyCode)), money(balance).AVP[0]}}
	return diam.Success, []*diam.AVP{serviceAnswer(service, diam.Success, []*diam.AVP{diam.NewAVP(balanceElement, flags, oracle, element)})}
}

func rateTopUp(balance codec.AVPs) (int64, bool) {
	element, digits := oracleAVP(balance, balanceElementID), balance.Find(avp.UnitValue).Find(avp.ValueDigits)
	bits, _ := balance.Find(avp.UnitValue).Uint32(avp.Exponent)
	exponent := int(int32(bits))
	if len(element) != 4 || binary.BigEndian.Uint32(element) != currencyCode || len(digits) != 8 || exponent < -maxExponent || exponent > maxExponent {
		return 0, false
	}
	return millionths(new(big.Rat).Mul(big.NewRat(int64(binary.BigEndian.Uint64(digits)), 1), power(exponent)))
}
