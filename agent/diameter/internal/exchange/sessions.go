package exchange

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
)

// Values of CC-Session-Failover and Auth-Session-State.
const (
	failoverSupported = 1
	noStateMaintained = 1
)

// sessions remembers, for one call, which server holds each session.
type sessions struct {
	// unread are looked at only once the script gives a Session-Id. Most never do.
	unread  []*Exchange
	servers map[sessionKey]*peer.Server
}

type sessionKey struct {
	app *App
	id  string
}

// maxUnread keeps a script that sends in a loop from holding on to every answer.
const maxUnread = 64

func (s *sessions) note(x *Exchange) {
	if x.Request.SessionID == "" {
		return
	}
	s.unread = append(s.unread, x)
	if len(s.unread) == maxUnread {
		s.catchUp()
	}
}

// direct points a request at its session's server.
func (s *sessions) direct(x *Exchange) {
	if x.Request.Continues && x.Request.Server == nil {
		s.catchUp()
		x.Request.Server = s.servers[sessionKey{x.App, x.Request.SessionID}]
	}
}

func (s *sessions) catchUp() {
	if s.servers == nil {
		s.servers = map[sessionKey]*peer.Server{}
	}
	for _, x := range s.unread {
		key := sessionKey{x.App, x.Request.SessionID}
		if server := x.Successor(s.servers[key]); server != nil {
			server.Movable = server.Movable || x.isStateless()
			s.servers[key] = server
		}
	}
	s.unread = nil
}

// Successor returns the node that holds the session after this exchange, or nil if that has not changed.
func (x *Exchange) Successor(held *peer.Server) *peer.Server {
	server := x.Server()
	switch {
	case held != nil && held.Movable && x.isUndelivered():
		// RFC 8506, section 5.7. A request that names no server lets the relay choose another.
		return &peer.Server{Realm: held.Realm, Via: held.Via, Movable: true}
	case server == nil, held != nil && x.Outcome != peer.Answered:
		return nil
	case held != nil && x.Answer.AVPs.Find(avp.CCSessionFailover) == nil:
		server.Movable = held.Movable
	}
	return server
}

// Server returns the node that acted on the request, or nil if that is not known.
func (x *Exchange) Server() *peer.Server {
	via := x.Request.Via
	if x.Outcome == peer.Answered {
		failover, _ := x.Answer.AVPs.Uint32(avp.CCSessionFailover)
		server := &peer.Server{
			Host: string(x.Answer.AVPs.Find(avp.OriginHost)), Realm: string(x.Answer.AVPs.Find(avp.OriginRealm)),
			Via: via.Host, Movable: failover == failoverSupported,
		}
		// Some servers repeat the request's origin in place of their own.
		if strings.EqualFold(server.Host, x.App.OriginHost) && server.Host != "" {
			server.Host = ""
			server.Realm = ""
		}
		if server.Host == "" && !via.Relay {
			server.Host = via.Host
		}
		if server.Host != "" {
			return server
		}
	} else if x.Failure != nil && x.Outcome == peer.Unknown && via.Host != "" && !via.Relay {
		// If the session was opened at all, it was there. A script that cleans up must reach it.
		return &peer.Server{Host: via.Host, Via: via.Host}
	}
	return nil
}

func (x *Exchange) isUndelivered() bool {
	if x.Answer == nil {
		return false
	}
	code, _ := x.Answer.AVPs.Uint32(avp.ResultCode)
	return code == diam.UnableToDeliver
}

// isStateless reports whether the server keeps nothing of the session (RFC 6733, sections 8.2 and 8.11; RFC 8506, section 6.5).
func (x *Exchange) isStateless() bool {
	sent := codec.AVPs(codec.Bytes(x.Request.AVPs))
	state, _ := sent.Uint32(avp.AuthSessionState)
	if x.Outcome == peer.Answered {
		if decided, ok := x.Answer.AVPs.Uint32(avp.AuthSessionState); ok {
			state = decided
		}
	}
	kind, _ := sent.Uint32(avp.CCRequestType)
	return state == noStateMaintained || kind == credit.EventRequest || x.Request.Command == diam.Accounting
}
