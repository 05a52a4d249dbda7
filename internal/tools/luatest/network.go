package luatest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// network stands in for every Diameter peer during one call.
type network struct {
	answers  []*lua.LTable
	requests *lua.LTable
	sessions int
	given    int   // counts the answers that a trial has used
	mistake  error // the test's own, kept here because the handler may catch the error that it causes
}

func (n *network) expect(answers lua.LValue) (err error) {
	*n = network{requests: luaval.NewTable(1, 0)}
	n.answers, err = listOfTables(answers, "answers", "{ { result_code = 2001 } }")
	return err
}

func listOfTables(value lua.LValue, name, example string) (tables []*lua.LTable, _ error) {
	if value == lua.LNil {
		return nil, nil
	}
	wrongForm := fmt.Errorf("%s must be a list of tables, such as %s", name, example)
	list, ok := value.(*lua.LTable)
	if !ok {
		return nil, wrongForm
	}
	if _, isList := luaval.ListLength(list); !isList {
		return nil, wrongForm
	}
	for _, item := range luaval.Pairs(list) {
		table, ok := item.(*lua.LTable)
		if !ok {
			return nil, wrongForm
		}
		tables = append(tables, table)
	}
	return tables, nil
}

var errUnknownKind = errors.New(`error must be "unavailable", "timeout", "lost" or "malformed"`)

// verdict holds the handler to exactly as many requests as there were answers: one more may be a second debit.
func (n *network) verdict() error {
	if sent := luaval.Len(n.requests); n.mistake == nil && sent != len(n.answers) {
		return fmt.Errorf("Diameter requests made: %d; answers in the test: %d", sent, len(n.answers)) //nolint:staticcheck // a name
	}
	return n.mistake
}

// sender is the network as one DiameterApp sees it.
type sender struct {
	*Runner
	app string
}

func (s sender) NewSessionID() string {
	s.network.sessions++
	return fmt.Sprintf("test;%d", s.network.sessions)
}

func (s sender) Do(request *peer.Request) (*codec.Message, *peer.Error) {
	n, route := &s.network, s.gateway.Route(s.app)
	if t := s.activeTrial(); t != nil {
		return t.answerDiameter(s.app, request)
	}
	described := s.describe(route, request)
	luaval.Append(n.requests, described)
	count := luaval.Len(n.requests)
	if count > len(n.answers) {
		return nil, &peer.Error{Kind: peer.Unavailable, Detail: "the test has no answer for this request"}
	}
	message, err := scriptedAnswer(route.Dictionary(), request, n.answers[count-1])
	if failure, scripted := errors.AsType[*peer.Error](err); scripted {
		s.pass.sent[described] = sentRequest{s.app, *request}
		return nil, failure
	} else if err != nil {
		n.mistake = fmt.Errorf("answers[%d]: %w", count, err)
		return nil, &peer.Error{Kind: peer.Unavailable, Detail: n.mistake.Error()}
	}
	return message, nil
}

// describe reads a request back from its bytes.
func (s sender) describe(route *diameter.Route, request *peer.Request) *lua.LTable {
	table := luaval.NewTable(0, 6)
	table.RawSetString("app", lua.LString(s.app))
	if command := route.Dictionary().CommandByCode(request.Command); command != nil {
		table.RawSetString("command", lua.LString(command.Name))
	}
	table.RawSetString("code", lua.LNumber(request.Command))
	table.RawSetString("application_id", lua.LNumber(request.Application))
	if request.SessionID != "" {
		table.RawSetString("session_id", lua.LString(request.SessionID))
	}
	table.RawSetString("avps", route.DecodeAVPs(serialize(request.AVPs)))
	return table
}

func serialize(avps []*diam.AVP) codec.AVPs { return codec.Bytes(avps) }

// scriptedAnswer returns a *peer.Error for an answer that asks for one.
func scriptedAnswer(dictionary *codec.Dictionary, request *peer.Request, answer *lua.LTable) (*codec.Message, error) {
	if given := answer.RawGetString("error"); given != lua.LNil {
		kind := peer.Kind(given.String())
		if !slices.Contains([]peer.Kind{peer.Unavailable, peer.Timeout, peer.Lost, peer.Malformed}, kind) {
			return nil, errUnknownKind
		}
		return nil, &peer.Error{Kind: kind, Detail: "as the test asked"}
	}
	if err := checkKeys(answer, "result_code", "avps", "error", "forwarded"); err != nil {
		return nil, err
	}
	request.Via.Forwarded = lua.LVAsBool(answer.RawGetString("forwarded"))
	head, err := leadingAVPs(dictionary, request.SessionID, answer.RawGetString("result_code"))
	if err != nil {
		return nil, err
	}
	avps, err := diameter.EncodeAVPs(dictionary.For(request.Application), answer.RawGetString("avps"))
	return answerTo(request, append(head, avps...)), err
}

func answerTo(request *peer.Request, avps []*diam.AVP) *codec.Message {
	header := diam.Header{Version: 1, CommandCode: request.Command, ApplicationID: request.Application}
	return &codec.Message{Header: header, AVPs: serialize(avps)}
}

func leadingAVPs(dictionary *codec.Dictionary, sessionID string, resultCode lua.LValue) ([]*diam.AVP, error) {
	avps := codec.SessionAVP(sessionID)
	if resultCode == lua.LNil {
		return avps, nil
	}
	data, err := dictionary.ByCode(0, avp.ResultCode).Encode(codec.Text(resultCode.String()))
	if err != nil {
		return nil, fmt.Errorf("result_code: %w", err)
	}
	return append(avps, diam.NewAVP(avp.ResultCode, avp.Mbit, 0, data)), nil
}
