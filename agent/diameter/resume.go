package diameter

import (
	"bytes"
	"fmt"
	"log/slog"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// resume gives a request the result of an earlier call's, without sending. It ends the call unless the two are the same.
func (a *Agent) resume(call *logic.Call, x *exchange) {
	known := call.Journal.Resumed()
	earlier := unwire(known.Message)
	if known.App != x.route.options.Name || !bytes.Equal(x.route.essence(earlier), x.route.essence(x.message())) {
		compat.Exit(fmt.Errorf("%w: the script now makes another request", journal.ErrStop))
	}
	x.request.SessionID, x.answer = known.SessionID, unwire(known.Answer.Message)
	if known.Answer.Message == nil {
		x.answer = settledAnswer(earlier, known)
	}
	if x.classify(); x.outcome != peer.Answered {
		compat.Exit(fmt.Errorf("%w: %w", journal.ErrStop, x.trouble()))
	}
	call.Journal.Given()
	call.Sent = true
	call.Log(slog.LevelInfo, "call resumed", slog.String("session_id", known.SessionID))
	if call.Trace != nil {
		a.show(call, x.route, trace.DiameterAnswer, x.answer)
	}
}

// essence is a request without what may differ between two runs of a script: its Session-Id, times and addressing.
func (r *Route) essence(m *codec.Message) []byte {
	return r.appendEssence(fmt.Append(nil, m.Header.CommandCode, m.Header.ApplicationID), m.AVPs, 0)
}

func (r *Route) appendEssence(out []byte, avps codec.AVPs, depth int) []byte {
	addressing := []uint32{avp.SessionID, avp.OriginHost, avp.OriginRealm, avp.DestinationHost, avp.DestinationRealm}
	for a := range avps.All() {
		switch def := r.Dictionary().ByCode(a.Vendor, a.Code); {
		case depth == 0 && a.Vendor == 0 && slices.Contains(addressing, a.Code), def != nil && def.Type == codec.Time:
		case def != nil && def.Type == codec.Grouped && depth < codec.MaxNesting:
			out = append(r.appendEssence(fmt.Appendf(out, "{%d %d ", a.Vendor, a.Code), a.Data, depth+1), '}')
		default:
			out = fmt.Appendf(out, "(%d %d %x)", a.Vendor, a.Code, a.Data)
		}
	}
	return out
}

// settledAnswer stands in for the answer that never came to a request that an operator found to be carried out.
func settledAnswer(request *codec.Message, known *journal.Known) *codec.Message {
	avps := append(sessionAVP(known.SessionID), diam.NewAVP(avp.ResultCode, avp.Mbit, 0, datatype.Unsigned32(diam.Success)))
	for _, copied := range [][2]uint32{
		{avp.DestinationHost, avp.OriginHost}, {avp.DestinationRealm, avp.OriginRealm}, {avp.AuthApplicationID, avp.AuthApplicationID},
		{avp.CCRequestType, avp.CCRequestType}, {avp.CCRequestNumber, avp.CCRequestNumber},
	} {
		if data := request.AVPs.Find(copied[0]); data != nil {
			avps = append(avps, diam.NewAVP(copied[1], avp.Mbit, 0, datatype.OctetString(data)))
		}
	}
	if order := orderOf(request); order.Moves() {
		granted := *order.Asked
		if known.Answer.Granted != "" {
			var err error
			if granted, err = order.ParseGrant(known.Answer.Granted); err != nil {
				compat.Exit(fmt.Errorf("%w: %w", journal.ErrStop, err))
			}
		}
		avps = append(avps, order.Granting(granted))
	}
	header := request.Header
	header.CommandFlags &= diam.ProxiableFlag
	return &codec.Message{Header: header, AVPs: serialize(avps)}
}
