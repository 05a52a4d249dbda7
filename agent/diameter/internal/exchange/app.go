package exchange

import (
	"strings"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/logic"
)

// Sender is diameter.Sender.
type Sender interface {
	Do(*peer.Request) (*codec.Message, *peer.Error)
	NewSessionID() string
}

// App is one DiameterApp as the way out for requests.
type App struct {
	Name, OriginHost string
	Sender           Sender
	Gate             *overload.Gate
	Dictionary       *codec.Dictionary
	// UnknownCodes do not prove that a payment failed.
	UnknownCodes []uint32
	Metrics      *Metrics
	// Grants lists the enquiries that the server has answered with a grant. It is nil if such a grant is no debit.
	Grants *calls.Guard
	// CreditControl builds a Credit-Control-Request. It gets a new Session-Id unless the AVPs have one. A timeout of 0 is the default.
	CreditControl func(call *logic.Call, avps []*diam.AVP, timeout time.Duration) (*Exchange, error)
	// AnswerTable gives an exchange's answer as a script sees it.
	AnswerTable func(*lua.LState, *Exchange) *lua.LTable

	mu sync.Mutex
	// answeredStates has the highest Origin-State-Id in each server's answers.
	answeredStates map[string]uint32
}

// maxServers bounds what the names in answers can cost.
const maxServers = 1024

func (a *App) noteState(answer *codec.Message) {
	state, ok := answer.AVPs.Uint32(avp.OriginStateID)
	if !ok {
		return
	}
	host := strings.ToLower(string(answer.AVPs.Find(avp.OriginHost)))
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.answeredStates == nil {
		a.answeredStates = map[string]uint32{}
	}
	if known, seen := a.answeredStates[host]; seen || len(a.answeredStates) < maxServers {
		a.answeredStates[host] = max(known, state)
	}
}

// States gives the highest Origin-State-Id that each server has shown, by its name in lower case.
// A server raises it when it has lost its sessions (RFC 6733, section 8.16).
func (a *App) States() map[string]uint32 {
	states := map[string]uint32{}
	if links, ok := a.Sender.(interface{ Status() []peer.Status }); ok {
		for _, link := range links.Status() {
			host := strings.ToLower(link.Host)
			states[host] = max(states[host], link.StateID)
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for host, state := range a.answeredStates {
		states[host] = max(states[host], state)
	}
	return states
}
