package diameter

import (
	"cmp"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
)

// Values of CC-Session-Failover and Auth-Session-State.
const (
	failoverSupported = 1
	noStateMaintained = 1
)

// sessions remembers, for one call, which server holds each session.
type sessions struct {
	// unread are looked at only once the script gives a Session-Id. Most never do.
	unread  []*exchange
	servers map[sessionKey]*peer.Server
}

type sessionKey struct {
	route *Route
	id    string
}

// maxUnread keeps a script that sends in a loop from holding on to every answer.
const maxUnread = 64

func (s *sessions) note(x *exchange) {
	if x.request.SessionID == "" {
		return
	}
	if s.unread = append(s.unread, x); len(s.unread) == maxUnread {
		s.catchUp()
	}
}

// direct points a request at its session's server.
func (s *sessions) direct(x *exchange) {
	if x.request.Continues && x.request.Server == nil {
		s.catchUp()
		x.request.Server = s.servers[sessionKey{x.route, x.request.SessionID}]
	}
}

func (s *sessions) catchUp() {
	if s.servers == nil {
		s.servers = map[sessionKey]*peer.Server{}
	}
	for _, x := range s.unread {
		key := sessionKey{x.route, x.request.SessionID}
		if server := x.successor(s.servers[key]); server != nil {
			server.Movable = server.Movable || x.isStateless()
			s.servers[key] = server
		}
	}
	s.unread = nil
}

// successor returns the node that holds the session after this exchange, or nil if that has not changed.
func (x *exchange) successor(held *peer.Server) *peer.Server {
	server := x.server()
	switch {
	case server == nil, held != nil && x.outcome != peer.Answered:
		return nil
	case held != nil && x.answer.AVPs.Find(avp.CCSessionFailover) == nil:
		server.Movable = held.Movable
	}
	return server
}

// server returns the node that acted on the request, or nil if that is not known.
func (x *exchange) server() *peer.Server {
	via := x.request.Via
	if x.outcome == peer.Answered {
		failover, _ := x.answer.AVPs.Uint32(avp.CCSessionFailover)
		server := &peer.Server{
			Host: cmp.Or(string(x.answer.AVPs.Find(avp.OriginHost)), via.Host), Realm: string(x.answer.AVPs.Find(avp.OriginRealm)),
			Via: via.Host, Movable: failover == failoverSupported,
		}
		if server.Host != "" {
			return server
		}
	} else if x.failure != nil && x.outcome == peer.Unknown && via.Host != "" && !via.Relay {
		// If the session was opened at all, it was there. A script that cleans up must reach it.
		return &peer.Server{Host: via.Host, Via: via.Host}
	}
	return nil
}

// isStateless reports whether the server keeps nothing of the session (RFC 6733, sections 8.2 and 8.11; RFC 8506, section 6.5).
func (x *exchange) isStateless() bool {
	sent := serialize(x.request.AVPs)
	state, _ := sent.Uint32(avp.AuthSessionState)
	if x.outcome == peer.Answered {
		if decided, ok := x.answer.AVPs.Uint32(avp.AuthSessionState); ok {
			state = decided
		}
	}
	kind, _ := sent.Uint32(avp.CCRequestType)
	return state == noStateMaintained || kind == credit.EventRequest || x.request.Command == diam.Accounting
}
