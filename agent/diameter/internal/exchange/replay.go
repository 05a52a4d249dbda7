package exchange

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
)

func (x *Exchange) isSameAs(logged *calllog.Step) bool {
	return logged.App == x.App.Name && logged.Name == "" && bytes.Equal(x.App.essence(Unwire(logged.Message)), x.App.essence(x.reading.request))
}

// replay gives the request the result of a logged step, without sending. A reservation has compared the two itself.
func (x *Exchange) replay(logged *calllog.Step) error {
	if x.Interrogation == nil && !x.isSameAs(logged) {
		return errors.New("the script now makes another request")
	}
	x.Request.SessionID = logged.SessionID
	x.noteStep(logged)
	if !logged.HasActed() {
		x.replayTrouble(logged)
	} else if err := x.replayAnswer(logged); err != nil {
		return err
	}
	x.remember()
	x.call.Print(slog.LevelInfo, "call resumed", slog.String("session_id", logged.SessionID))
	if x.call.Trace != nil && x.Answer != nil {
		x.show(trace.DiameterAnswer, x.Answer)
	}
	return nil
}

func (x *Exchange) replayAnswer(logged *calllog.Step) (err error) {
	known := logged.Known()
	x.Answer = Unwire(known.Message)
	x.Outcome = peer.Answered
	if known.Message == nil {
		x.Answer, err = settledAnswer(logged, known.Granted)
	}
	if err != nil || x.reading.isRaw {
		return err
	}
	judged := x.reading.judge(x.Answer)
	x.Standing = judged.standing
	return judged.flaw
}

// replayTrouble is for a request that came to nothing, or that needs no settling, and after which the script went on.
func (x *Exchange) replayTrouble(logged *calllog.Step) {
	x.Outcome = peer.NotCarriedOut
	if logged.Status == calllog.Unknown {
		x.Outcome = peer.Unknown
	}
	kind, detail, _ := strings.Cut(strings.TrimPrefix(logged.Reason, "diameter: "), ": ")
	switch {
	case logged.Inconclusive != nil && (logged.Status == calllog.Unknown || logged.Status == calllog.Declined):
		x.Answer = Unwire(logged.Inconclusive)
	case logged.Status == calllog.Unknown:
		x.Failure = &peer.Error{Kind: peer.Kind(kind), Detail: detail}
	default:
		x.Failure = &peer.Error{Kind: peer.Unavailable, Detail: "an earlier try of this request was not carried out"}
	}
}

// essence is a request without what may differ between two runs of a script: its Session-Id, times and addressing.
func (app *App) essence(m *codec.Message) []byte {
	return app.appendEssence(fmt.Append(nil, m.Header.CommandCode, m.Header.ApplicationID), m.AVPs, 0)
}

func (app *App) appendEssence(out []byte, avps codec.AVPs, depth int) []byte {
	addressing := []uint32{avp.SessionID, avp.OriginHost, avp.OriginRealm, avp.DestinationHost, avp.DestinationRealm}
	for a := range avps.All() {
		switch def := app.Dictionary.ByCode(a.Vendor, a.Code); {
		case depth == 0 && a.Vendor == 0 && slices.Contains(addressing, a.Code), def != nil && def.Type == codec.Time:
		case def != nil && def.Type == codec.Grouped && depth < codec.MaxNesting:
			out = append(app.appendEssence(fmt.Appendf(out, "{%d %d ", a.Vendor, a.Code), a.Data, depth+1), '}')
		default:
			out = fmt.Appendf(out, "(%d %d %x)", a.Vendor, a.Code, a.Data)
		}
	}
	return out
}

// settledAnswer stands in for the answer that never came to a request that an operator found to be carried out.
func settledAnswer(logged *calllog.Step, part string) (*codec.Message, error) {
	request := Unwire(logged.Message)
	avps := append(codec.SessionAVP(logged.SessionID), diam.NewAVP(avp.ResultCode, avp.Mbit, 0, datatype.Unsigned32(diam.Success)))
	for _, copied := range [][2]uint32{
		{avp.DestinationHost, avp.OriginHost}, {avp.DestinationRealm, avp.OriginRealm}, {avp.AuthApplicationID, avp.AuthApplicationID},
		{avp.CCRequestType, avp.CCRequestType}, {avp.CCRequestNumber, avp.CCRequestNumber},
	} {
		if data := request.AVPs.Find(copied[0]); data != nil {
			avps = append(avps, diam.NewAVP(copied[1], avp.Mbit, 0, datatype.OctetString(data)))
		}
	}
	if order := OrderOf(logged.Message, logged.Money); order != nil {
		granted, ok := credit.QuantityOf(cmp.Or(part, order.Asked.Decimal()), order.Asked.Unit, order.Asked.Currency)
		if !ok {
			return nil, fmt.Errorf("the settled amount %q is no number", part)
		}
		avps = append(avps, order.Granting(granted))
	}
	header := request.Header
	header.CommandFlags &= diam.ProxiableFlag
	return &codec.Message{Header: header, AVPs: codec.Bytes(avps)}, nil
}
