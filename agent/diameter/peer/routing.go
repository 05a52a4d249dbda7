package peer

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
)

// Server is the node that holds a session.
type Server struct {
	// Host is empty for a session that any server may take over.
	Host, Realm string
	// Via is the peer through which it answered. That may be a proxy, which does not advertise itself as a relay.
	Via string
	// Movable lets the request go to another server when no link leads to this one.
	Movable bool
}

// fit is how well a link suits a request. Lower is better.
type fit int

const (
	named   fit = iota // its peer is the request's own Destination-Host
	direct             // its peer is the session's server, or the configured destination_host
	onward             // it may forward the request, or nothing speaks for another link
	standIn            // its peer is another server
	unfit
)

// reach is how a peer stands to a request's Destination-Realm.
type reach int

const (
	inRealm reach = iota // or the request goes to whichever realm its peer has
	byRelay
	elsewhere
)

func (r *remote) reach(realm string) reach {
	switch {
	case realm == "" || strings.EqualFold(r.realm, realm):
		return inRealm
	case r.relay:
		return byRelay
	}
	return elsewhere
}

// realmOf is empty for a request that takes its Destination-Realm from the link.
func (c *Client) realmOf(request *Request) string {
	if own := FindAVP(request.AVPs, avp.DestinationRealm); own != nil {
		return string(own.Data.Serialize())
	}
	if c.options.DestinationRealm == "" && request.Server != nil {
		return request.Server.Realm
	}
	return c.options.DestinationRealm
}

// rank orders the links for one request.
type rank struct {
	resting  bool
	fit      fit
	reach    reach
	priority int
}

// before lets the operator's priorities decide between a relay and a peer of the realm, since both can deliver.
func (r rank) before(other rank) bool {
	if r.resting != other.resting {
		return other.resting
	}
	if r.fit == other.fit && (r.reach == elsewhere) != (other.reach == elsewhere) {
		return other.reach == elsewhere
	}
	return cmp.Or(cmp.Compare(r.fit, other.fit), cmp.Compare(r.priority, other.priority), cmp.Compare(r.reach, other.reach)) < 0
}

// pick takes turns among the best usable links, passing over those tried.
func (c *Client) pick(a *attempt) *link {
	var best rank
	candidates := make([]*link, 0, 8)
	for _, e := range c.endpoints() {
		l := e.usableLink()
		if l == nil || slices.Contains(a.tried, l) || !a.mayGoTo(&l.remote) || a.isBoundElsewhere(&l.remote) || !c.qualifies(a, &l.remote) {
			continue
		}
		f := c.fitOf(a, &l.remote)
		switch r := (rank{f != named && e.rest.lasts(), f, l.remote.reach(a.realm), e.Priority}); {
		case f == unfit:
		case len(candidates) == 0 || r.before(best):
			best = r
			candidates = append(candidates[:0], l)
		case r == best:
			candidates = append(candidates, l)
		}
	}
	if len(candidates) == 0 {
		return nil
	}
	chosen := candidates[c.turn.Add(1)%uint32(len(candidates))]
	chosen.endpoint.rest.chosen(c.options.MaxReconnect)
	return chosen
}

// baseApplication is common to all peers.
const baseApplication = 0

func (r *remote) serves(application uint32) bool {
	return r.relay || application == baseApplication || r.offers(application)
}

// qualifies keeps a request from a peer that has not advertised its application, if any other has. That one may be down now.
// Some servers advertise less than they serve, so a request that no peer has asked for may go to any.
func (c *Client) qualifies(a *attempt, peer *remote) bool {
	isMeant := peer.is(a.destination) || a.Server != nil && (peer.is(a.Server.Host) || peer.is(a.Server.Via))
	if isMeant || peer.serves(a.Application) {
		return true
	}
	return !slices.ContainsFunc(c.endpoints(), func(e *endpoint) bool {
		l := e.link.Load()
		if l == nil {
			return a.Command == diam.CreditControl // a peer that has never connected may be the charging system
		}
		return l.remote.serves(a.Application)
	})
}

func (c *Client) fitOf(a *attempt, peer *remote) fit {
	switch {
	case a.destination != "" && peer.is(a.destination):
		return named
	case a.Server != nil:
		return a.Server.fitOf(peer)
	case a.destination == "" && peer.is(c.options.DestinationHost):
		return direct
	case a.destination == "", peer.relay, !c.knows(a.destination):
		return onward
	case a.Continues:
		return unfit // the session is on one of our other peers
	}
	return standIn
}

func (s *Server) fitOf(peer *remote) fit {
	switch {
	case peer.is(s.Host):
		return direct
	case peer.relay, peer.is(s.Via):
		return onward
	case s.Movable:
		return standIn
	}
	return unfit
}

// knows reports whether a host is one of our own peers, even if its link is down now.
func (c *Client) knows(host string) bool {
	return slices.ContainsFunc(c.endpoints(), func(e *endpoint) bool {
		l := e.link.Load()
		return l != nil && l.remote.is(host)
	})
}

// isStandInFor reports whether the link's peer is a server beside this one, which is a peer of ours too.
func (l *link) isStandInFor(host string) bool {
	return host != "" && !l.remote.relay && !l.remote.is(host) && l.client.knows(host)
}

// address puts Session-Id first, then the routing AVPs that the request lacks, then its own.
func (c *Client) address(request *Request, l *link) []*diam.AVP {
	routing := []*diam.AVP{c.originHost, c.originRealm, l.destinationRealm, l.destinationHost}
	if server := request.Server; server != nil && server.fitOf(&l.remote) == onward {
		routing[3] = nil
		if server.Host != "" {
			routing[3] = octets(avp.DestinationHost, server.Host)
		}
		if server.Realm != "" && c.options.DestinationRealm == "" {
			routing[2] = octets(avp.DestinationRealm, server.Realm)
		}
	}
	// A peer that stands in for the configured server must not be asked to pass the request on to that server.
	if configured := c.options.DestinationHost; routing[3] == l.destinationHost && l.isStandInFor(configured) {
		routing[3] = octets(avp.DestinationHost, l.remote.host)
	}
	if !request.Proxiable {
		routing = routing[:2] // RFC 6733, section 6.1: a request for the peer itself has no destination
	}
	avps := make([]*diam.AVP, 0, 1+len(routing)+len(request.AVPs))
	if request.SessionID != "" {
		avps = append(avps, octets(avp.SessionID, request.SessionID))
	}
	for _, a := range routing {
		if a != nil && FindAVP(request.AVPs, a.Code) == nil {
			avps = append(avps, a)
		}
	}
	return append(avps, request.AVPs...)
}

// FindAVP returns the first IETF AVP with this code, or nil.
func FindAVP(avps []*diam.AVP, code uint32) *diam.AVP {
	for _, a := range avps {
		if a.Code == code && a.VendorID == 0 {
			return a
		}
	}
	return nil
}
