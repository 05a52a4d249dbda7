package soap

import (
	"errors"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Agent gives scripts the module tollbridge.soap. An engine that serves SOAP needs it.
type Agent struct{}

// Module implements logic.Agent.
func (Agent) Module() (string, stdlib.Library) {
	return "tollbridge.soap", stdlib.Library{
		stdlib.Function("fault", raiseFault), stdlib.Function("header", addHeader), {Name: "NIL", Value: logic.Marker},
		stdlib.Function("is_nil", isNil), stdlib.Function("children", listChildren), stdlib.Function("sequence", makeSequence),
	}
}

// scriptState is what the module knows of a call.
type scriptState struct {
	call    *soapCall // nil in a script that has no SOAP response to give
	reader  binding.Reader
	headers string
}

func stateOf(L *lua.LState) *scriptState { return logic.Local[scriptState](logic.Running(L)) }

const maxHeaderBytes = 1 << 20

// addHeader writes the block at once, so that a mistake is reported at its line.
func addHeader(L *lua.LState) int {
	s := logic.Local[scriptState](logic.Current(L))
	name := stdlib.CheckString(L, 1)
	value := L.Get(2)
	if s.call == nil {
		L.RaiseError("only a SOAP handler can set a response header")
	}
	if value == lua.LNil {
		L.ArgError(2, "the value is nil")
	}
	x := s.call
	block, err := x.writer().Header(x.target.Operation.ResponseHeaders, x.namespace(), name, value)
	if err == nil && len(s.headers)+len(block) > maxHeaderBytes {
		err = errors.New("the headers are larger than 1 MiB")
	}
	if err != nil {
		L.ArgError(2, err.Error())
	}
	s.headers += string(block)
	return 0
}

func isNil(L *lua.LState) int {
	table := L.CheckTable(1)
	if index, ok := L.Get(2).(lua.LNumber); ok {
		L.Push(lua.LBool(table.RawGet(index) == logic.Marker))
	} else {
		L.Push(lua.LBool(stateOf(L).reader.IsNil(table, stdlib.CheckString(L, 2))))
	}
	return 1
}

// listChildren gives pairs that also answer to name, value and namespace.
func listChildren(L *lua.LState) int {
	children, err := stateOf(L).reader.Children(L.CheckTable(1))
	if err != nil {
		L.ArgError(1, err.Error())
	}
	list := luaval.NewTable(len(children), 0)
	spaces := map[*lua.LTable]string{}
	meta := luaval.NewTable(0, 1)
	meta.RawSetString("__index", luaval.NewFunction(func(L *lua.LState) int {
		pair := L.CheckTable(1)
		fields := map[string]lua.LValue{"name": luaval.At(pair, 1), "value": luaval.At(pair, 2), "namespace": lua.LString(spaces[pair])}
		if field := fields[L.Get(2).String()]; field != nil {
			L.Push(field)
			return 1
		}
		return 0
	}))
	for i, child := range children {
		pair := luaval.NewTable(2, 0)
		pair.RawSetInt(1, lua.LString(child.Name))
		pair.RawSetInt(2, child.Value)
		pair.Metatable = meta
		spaces[pair] = child.Space
		list.RawSetInt(i+1, pair)
	}
	L.Push(list)
	return 1
}

func makeSequence(L *lua.LState) int {
	sequence, err := binding.Sequence(L.CheckTable(1))
	if err != nil {
		L.ArgError(1, err.Error())
	}
	L.Push(sequence)
	return 1
}

// scriptFault is a fault that a script chose to end with.
type scriptFault struct {
	fault  envelope.Fault
	detail *lua.LTable
	// afterPayment says that the script knows that money has moved.
	afterPayment bool
}

func (f *scriptFault) Error() string { return f.fault.Code + " fault: " + f.fault.Reason }

func raiseFault(L *lua.LState) int {
	raised := &scriptFault{fault: envelope.Fault{Code: envelope.CodeServer}}
	subcode := wsdl.Name{}
	f := &raised.fault
	for key, value := range luaval.Pairs(L.CheckTable(1)) {
		ok := false
		switch key.String() {
		case "code":
			f.Code, f.Subcode.Path, _ = strings.Cut(value.String(), ".")
			f.Code = strings.NewReplacer("Sender", envelope.CodeClient, "Receiver", envelope.CodeServer).Replace(f.Code)
			ok = (f.Code == envelope.CodeClient || f.Code == envelope.CodeServer) && isCodePath(value.String())
		case "subcode":
			subcode = wsdl.ParseName(value.String())
			ok = isCodePath(subcode.Local)
		case "reason":
			f.Reason, ok = luaval.ToString(value)
		case "detail":
			raised.detail, ok = value.(*lua.LTable)
		case "after_payment":
			raised.afterPayment = value == lua.LTrue
			ok = value.Type() == lua.LTBool
		}
		if !ok {
			L.ArgError(1, `bad field '`+key.String()+`'; expected { code = "Client" or "Server" or "Client.Name", subcode = "{uri}Name", reason = string, detail = table, after_payment = boolean }`)
		}
	}
	if f.Reason == "" {
		L.ArgError(1, "a fault needs a reason")
	}
	f.Subcode.Space, f.Subcode.Path = subcode.Space, strings.Trim(f.Subcode.Path+"."+subcode.Local, ".")
	vm.Exit(raised)
	return 0
}

func isCodePath(path string) bool {
	return !slices.ContainsFunc(strings.Split(path, "."), func(name string) bool { return !xmltree.IsName(name) })
}
