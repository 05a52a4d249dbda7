package admin

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
)

// Trouble is something that is wrong now. Topic names its part of the console's help.
type Trouble struct{ Topic, Words string }

// health is what the top of every page says.
type health struct {
	At       time.Time
	Troubles []Trouble
	Stores   []storeStatus
	Window   time.Duration
	Traffic  []traffic
}

// failingShare is that of the alert TollbridgeServerFaults.
const failingShare = 0.05

func (s *Server) health() health {
	then, now := s.history.oldest(), takeSnapshot(s.options.Gatherer)
	h := health{At: now.at, Stores: s.stores(), Window: now.at.Sub(then.at).Round(time.Second), Traffic: trafficBetween(then, now, s.options.Operations())}
	if reason := s.options.NotReady(); reason != "" {
		h.add("not-ready", "not ready: "+reason)
	}
	s.addLinkTroubles(&h, then, now)
	for _, t := range h.Traffic {
		if t.ServerFaults > failingShare*t.Calls {
			h.add("server-faults", fmt.Sprintf("server faults: %.0f of %.0f calls of %s in the last %v", t.ServerFaults, t.Calls, t.Operation, h.Window))
		}
	}
	for _, engine := range s.options.Engines {
		if len(engine.Catalog().Problems) > 0 {
			h.add("refused-file", "a Lua file of "+engine.Name()+" was refused")
		}
	}
	h.addStoreTroubles()
	if s.options.Troubles != nil {
		h.Troubles = append(h.Troubles, s.options.Troubles()...)
	}
	h.Troubles = slices.Compact(h.Troubles)
	return h
}

func (h *health) add(topic, words string) { h.Troubles = append(h.Troubles, Trouble{topic, words}) }

func (s *Server) addLinkTroubles(h *health, then, now snapshot) {
	for _, app := range slices.Sorted(maps.Keys(s.options.Clients)) {
		failed, sent := now.unserved[app]-then.unserved[app], now.sent[app]-then.sent[app]
		if !slices.ContainsFunc(s.options.Clients[app].Status(), func(l peer.Status) bool { return l.State == peer.Okay }) {
			h.add("no-link", app+" has no link")
		} else if failed > failingShare*sent {
			h.add("no-answer", fmt.Sprintf("%s gave no answer, or a 3xxx, to %.0f of %.0f requests in the last %v", app, failed, sent, h.Window))
		}
	}
	for _, load := range s.options.Loads() {
		if load.Refusing != "" {
			h.add("at-limit", load.Name+" "+load.Refusing.Words()+", so calls are refused")
		}
	}
}

func (h *health) addStoreTroubles() {
	for _, store := range h.Stores {
		switch {
		case store.Alarm != "":
			h.add("lost-records", "the store of "+store.Name+" has lost records")
		case store.Error != "":
			h.add("store-down", "the store of "+store.Name+" is unavailable")
		case store.OpenOutcomes > 0:
			h.add("outcomes", fmt.Sprintf("unknown outcomes: %d open", store.OpenOutcomes))
		}
	}
}
