// Package diameter runs a script for each request that a peer sends, and answers with its result.
package diameter

import (
	"log/slog"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
)

// Options configure a Service.
type Options struct {
	Name       string // the DiameterApp's
	Handlers   []Handler
	Dictionary *codec.Dictionary
	// Decode and Encode give AVPs the form that scripts know from the Diameter agent.
	Decode func(codec.AVPs) *lua.LTable
	Encode func(*codec.Dictionary, lua.LValue) ([]*diam.AVP, error)
	// Replay logs the scripts' payments.
	Replay *calls.Guard

	Traces     *trace.Buffer
	Tracer     *span.Tracer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Handler joins a Diameter application to the scripts that serve it.
type Handler struct {
	Application *uint32 // nil for all that no other handler has
	Engine      *logic.Engine
}

// Service serves the peers of one DiameterApp.
type Service struct {
	options Options
	metrics *metrics
}

// New makes a service.
func New(options Options) *Service { return &Service{options, newMetrics(options.Registerer)} }

// ScriptName is that of the script that serves a command.
func ScriptName(command *codec.Command) string { return command.Name + "-Request" }

// Serve calls reply exactly once, and logs what goes wrong. A result of 0 means that the AVPs have an Experimental-Result.
func (s *Service) Serve(request *codec.Message, reply func(result uint32, avps []*diam.AVP) (written bool)) {
	if x := s.find(request); x != nil {
		x.reply = reply
		x.run()
	} else {
		reply(diam.CommandUnsupported, nil)
	}
}

func (s *Service) find(request *codec.Message) *peerRequest {
	engine := s.engineFor(request.Header.ApplicationID)
	command := s.options.Dictionary.CommandByCode(request.Header.CommandCode)
	if engine == nil || command == nil {
		return nil
	}
	x := &peerRequest{Service: s, engine: engine, command: command, request: request, call: logic.Call{Catalog: engine.Catalog()}}
	x.call.Script = x.call.Catalog.Script(ScriptName(command))
	if x.call.Script == nil {
		return nil
	}
	return x
}

func (s *Service) engineFor(application uint32) (fallback *logic.Engine) {
	for _, h := range s.options.Handlers {
		if h.Application == nil {
			fallback = h.Engine
		} else if *h.Application == application {
			return h.Engine
		}
	}
	return fallback
}
