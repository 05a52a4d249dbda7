package config

import (
	"math"
	"path/filepath"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic/luaast"
)

const (
	mostScripts = 1 << 20
	// Timers that fall due together must not flood the OCS, so few run at once.
	defaultTimerScripts = 32
	defaultPeerScripts  = 256
)

// Service is a folder of scripts, and what runs them.
type Service struct {
	Place
	Module        string
	ScriptDir     string
	Globals       map[string]string
	MaxConcurrent int
	Triggers      []Trigger
}

func (app *application) services(logic *Logic) {
	r, root := app.r, app.path("lua_script_dir")
	logic.MaxConcurrent = app.integer("max_concurrent", 4096, 1, mostScripts)
	for _, node := range r.items(app.config, "services", "service") {
		switch r.module(node, soapService, restService, peerService, timerService) {
		case soapService:
			if logic.ScriptDir != "" {
				r.fail(node, "a LogicApp has one SOAP service; use a second LogicApp for a second folder of scripts")
			}
			r.service(&logic.Service, r.attributes(node), root)
			if logic.ScriptDir == "" {
				r.fail(node, needsFolder)
			}
		case restService:
			r.otherService(&logic.Rest, node, root, logic.MaxConcurrent)
		case peerService:
			r.otherService(&logic.Peers, node, root, defaultPeerScripts)
		case timerService:
			r.otherService(&logic.Timers, node, root, defaultTimerScripts)
		}
	}
}

const needsFolder = "the service needs script_dir, or script_subdir and the parameter lua_script_dir"

func (r *reader) otherService(into **Service, node *xmltree.Node, root string, most int) {
	attrs := r.attributes(node)
	s := &Service{MaxConcurrent: attrs.integer("max_concurrent", most, 1, mostScripts)}
	r.service(s, attrs, root)
	switch {
	case *into != nil:
		r.fail(node, "a LogicApp has one service of each module; use a second LogicApp for a second folder of scripts")
	case s.ScriptDir == "":
		r.fail(node, needsFolder)
	default:
		*into = s
	}
}

func (r *reader) service(s *Service, attrs *settings, root string) {
	s.Module = attrs.text("module", "")
	s.Place = r.place(attrs.node)
	s.ScriptDir = attrs.path("script_dir")
	s.Globals = map[string]string{}
	if subdir := attrs.text("script_subdir", ""); s.ScriptDir == "" && root != "" {
		s.ScriptDir = filepath.Join(root, subdir)
	}
	attrs.finish()
	if s.Module == restService {
		r.checkChildren(attrs.node, "globals", "triggers")
		s.Triggers = r.triggers(attrs.node)
	} else {
		r.checkChildren(attrs.node, "globals")
	}
	for _, item := range r.items(attrs.node, "globals", "global") {
		global := r.attributes(item)
		name := global.required("name")
		if name != "" && !luaast.IsName(name) {
			global.fail("name", "%q is not a Lua name; use letters, digits and _", name)
		}
		s.Globals[name] = global.exact("value")
		global.finish()
	}
}

// PeerHandler gives the requests of a Diameter application to a LogicApp.
type PeerHandler struct {
	Place
	AppID       *uint32 // nil for every application
	Application string
	// IsForeign says that the application is of a module that we do not implement.
	IsForeign bool
}

func (h PeerHandler) takesTheSameAs(other PeerHandler) bool {
	if h.AppID == nil || other.AppID == nil {
		return h.AppID == other.AppID
	}
	return *h.AppID == *other.AppID
}

func (app *application) peerHandlers() (handlers []PeerHandler) {
	for _, node := range app.r.items(app.config, "handlers", "handler") {
		attrs := app.r.attributes(node)
		handler := PeerHandler{Place: app.r.place(node), Application: attrs.text("application", "")}
		module, exists := app.r.modules[handler.Application]
		handler.IsForeign = exists && !slices.Contains(implementedModules, module)
		if id := attrs.integer("app_id", -1, 0, math.MaxUint32); id >= 0 {
			handler.AppID = new(uint32(id))
		}
		attrs.finish()
		if slices.ContainsFunc(handlers, handler.takesTheSameAs) {
			app.r.fail(node, "an earlier handler takes the same requests; give each its own app_id")
		}
		handlers = append(handlers, handler)
	}
	return handlers
}
