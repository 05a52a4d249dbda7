package diameter

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// answer is what a handler returned.
type answer struct {
	result uint32
	avps   []*diam.AVP
	after  *lua.LFunction
}

func (x *peerRequest) readAnswer(returned lua.LValue) (a answer, err error) {
	table, ok := returned.(*lua.LTable)
	if returned == lua.LNil {
		return answer{result: diam.Success}, nil
	} else if !ok {
		return a, fmt.Errorf("the handler returned a %s; expected { result_code =, avps =, after = }", returned.Type())
	}
	for key, value := range luaval.Pairs(table) {
		if err := a.readField(x, key.String(), value); err != nil {
			return a, fmt.Errorf("the handler's %s: %w", key.String(), err)
		}
	}
	if own := a.find(avp.ResultCode); a.result == 0 && own != nil {
		number, _ := codec.Unsigned32.Decode(own.Data.Serialize())
		a.result = uint32(number.Number)
	} else if a.result == 0 && a.find(avp.ExperimentalResult) == nil {
		a.result = diam.Success
	}
	return a, nil
}

func (a *answer) readField(x *peerRequest, name string, value lua.LValue) (err error) {
	switch name {
	case "result_code":
		code, _ := luaval.ToNumber(value)
		if code != math.Trunc(code) || code < 1000 || code > math.MaxUint32 {
			return errors.New("expected a code such as 2001")
		}
		a.result = uint32(code)
	case "avps":
		a.avps, err = x.options.Encode(x.options.Dictionary.For(x.request.Header.ApplicationID), value)
	case "after":
		a.after, _ = value.(*lua.LFunction)
		if a.after == nil {
			return errors.New("expected a function")
		}
	default:
		return errors.New("there is no such field" + suggest.Hint(name, slices.Values([]string{"result_code", "avps", "after"})))
	}
	return err
}

func (a *answer) find(code uint32) *diam.AVP {
	if at := slices.IndexFunc(a.avps, func(own *diam.AVP) bool { return own.Code == code && own.VendorID == 0 }); at >= 0 {
		return a.avps[at]
	}
	return nil
}

// echo adds what the answers of 3GPP's applications, such as Sh and Cx, must repeat from the request.
func (x *peerRequest) echo(a *answer) {
	for _, code := range []uint32{avp.VendorSpecificApplicationID, avp.AuthSessionState} {
		if data := x.request.AVPs.Find(code); data != nil && a.find(code) == nil && a.result/1000 != 3 {
			a.avps = append(a.avps, diam.NewAVP(code, avp.Mbit, 0, datatype.OctetString(data)))
		}
	}
}
