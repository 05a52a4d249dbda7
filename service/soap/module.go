package soap

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// Agent gives scripts the module tollbridge.soap. An engine that serves SOAP needs it.
type Agent struct{}

// Module implements logic.Agent.
func (Agent) Module() (string, compat.Library) {
	return "tollbridge.soap", compat.Library{compat.Function("fault", raiseFault)}
}

// scriptFault is a fault that a script chose to end with.
type scriptFault struct {
	fault  envelope.Fault
	detail *lua.LTable
}

func (f *scriptFault) Error() string { return f.fault.Code + " fault: " + f.fault.Reason }

func raiseFault(L *lua.LState) int {
	raised := &scriptFault{fault: envelope.Fault{Code: envelope.CodeServer}}
	for key, value := range logic.Pairs(L.CheckTable(1)) {
		ok := false
		switch key.String() {
		case "code":
			raised.fault.Code = strings.NewReplacer("Sender", envelope.CodeClient, "Receiver", envelope.CodeServer).Replace(value.String())
			ok = raised.fault.Code == envelope.CodeClient || raised.fault.Code == envelope.CodeServer
		case "reason":
			raised.fault.Reason, ok = compat.ToString(value)
		case "detail":
			raised.detail, ok = value.(*lua.LTable)
		}
		if !ok {
			L.ArgError(1, `bad field '`+key.String()+`'; expected { code = "Client" or "Server", reason = string, detail = table }`)
		}
	}
	if raised.fault.Reason == "" {
		L.ArgError(1, "a fault needs a reason")
	}
	compat.Exit(raised)
	return 0
}
