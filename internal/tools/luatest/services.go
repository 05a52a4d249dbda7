package luatest

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// maxAdvance is a hundred years, in seconds.
const maxAdvance = 100 * 365 * 86400

// advance is test.advance.
func (m module) advance(L *lua.LState) int {
	seconds := stdlib.CheckNumber(L, 1)
	if !(seconds >= 0 && seconds <= maxAdvance) {
		L.ArgError(1, "expected 0 or more seconds")
	}
	do := func(options, run *lua.LTable) error {
		return m.advanceBy(time.Duration(seconds*float64(time.Second)), options, run)
	}
	return m.observe(L, 2, action{title: "A timer", options: []string{"expect_errors"}, do: do})
}

func (m module) advanceBy(span time.Duration, options, run *lua.LTable) error {
	if t := m.activeTrial(); t != nil {
		return t.advance(span)
	}
	failures := luaval.NewTable(0, 0)
	run.RawSetString("errors", failures)
	return m.gateway.Advance(span, func(failure error) error {
		if failure != nil {
			luaval.Append(failures, lua.LString(failure.Error()))
		}
		switch {
		case failure == nil, lua.LVAsBool(options.RawGetString("expect_errors")):
		case errors.Is(failure, calls.ErrUnknown):
			m.pass.warn("a timer waits until its unknown outcome is settled; see test.settle")
		default:
			m.pass.warn("a timer's script failed: %s", firstLine(failure.Error()))
		}
		// A request with no answer would be made again every minute, to the end.
		if luaval.Len(m.network.requests) > len(m.network.answers) {
			return m.network.verdict()
		}
		return nil
	})
}

// receive is test.receive.
func (m module) receive(L *lua.LState) int {
	command, avps := stdlib.CheckString(L, 1), L.Get(2)
	do := func(options, run *lua.LTable) error {
		app, err := m.receiver(options.RawGetString("app"))
		if err != nil {
			return err
		}
		route := m.gateway.Route(app.Peer.Name)
		request, err := peerRequest(app, route.Dictionary(), command, avps)
		if err != nil {
			return err
		}
		if id, ok := luaval.ToNumber(options.RawGetString("application_id")); ok {
			request.Header.ApplicationID = uint32(id)
		}
		m.gateway.ServePeer(app.Peer.Name, request, func(result uint32, avps []*diam.AVP) bool {
			answer := luaval.NewTable(0, 2)
			if result == 0 {
				result, _ = (&codec.Message{AVPs: serialize(avps)}).ResultCode()
			}
			answer.RawSetString("result_code", lua.LNumber(result))
			answer.RawSetString("avps", route.DecodeAVPs(serialize(avps)))
			run.RawSetString("answer", answer)
			return true
		})
		return nil
	}
	return m.observe(L, 3, action{title: "The script for " + command, options: []string{"app", "application_id"}, do: do})
}

// receiver is by default the first DiameterApp that has handlers, or else the first of all.
func (m module) receiver(name lua.LValue) (*config.Diameter, error) {
	if len(m.apps) == 0 {
		return nil, errors.New("the configuration has no DiameterApp")
	}
	if name == lua.LNil {
		return m.apps[max(0, slices.IndexFunc(m.apps, func(app *config.Diameter) bool { return len(app.Handlers) > 0 }))], nil
	}
	if at := slices.IndexFunc(m.apps, func(app *config.Diameter) bool { return app.Peer.Name == name.String() }); at >= 0 {
		return m.apps[at], nil
	}
	return nil, fmt.Errorf("there is no DiameterApp named %q", name.String())
}

func peerRequest(app *config.Diameter, dictionary *codec.Dictionary, name string, list lua.LValue) (*codec.Message, error) {
	command, err := dictionary.Command(name)
	if err != nil {
		return nil, err
	}
	header := diam.Header{Version: 1, CommandFlags: diam.RequestFlag | diam.ProxiableFlag, CommandCode: command.Code, ApplicationID: command.Application}
	if auth, _ := app.Peer.Applications(); command.AnyApplication && len(auth) > 0 {
		header.ApplicationID = auth[0]
	}
	avps, err := diameter.EncodeAVPs(dictionary.For(header.ApplicationID), list)
	return &codec.Message{Header: header, AVPs: serialize(avps)}, err
}
