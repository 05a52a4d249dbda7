package ocs

import (
	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
)

func mandatory(code uint32, data datatype.Type) *diam.AVP {
	return diam.NewAVP(code, avp.Mbit, 0, data)
}

func group(code uint32, members ...*diam.AVP) *diam.AVP {
	return mandatory(code, &diam.GroupedAVP{AVP: members})
}

func errorMessage(text string) *diam.AVP {
	return diam.NewAVP(avp.ErrorMessage, 0, 0, datatype.UTF8String(text))
}

func value[T datatype.Type](avps []*diam.AVP, code uint32) (data T, ok bool) {
	if found := peer.FindAVP(avps, code); found != nil {
		data, ok = found.Data.(T)
	}
	return data, ok
}

func members(avps []*diam.AVP, code uint32) []*diam.AVP {
	if grouped, ok := value[*diam.GroupedAVP](avps, code); ok {
		return grouped.AVP
	}
	return nil
}
