package admin

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
)

// What a peer advertises if it takes payments (RFC 8506, section 1.3; RFC 6733, section 2.4).
const (
	creditControlApplication = "4"
	relayApplication         = "4294967295"
)

// PaymentSources says what there is to compare a charging system's export with.
type PaymentSources struct {
	// HasHistory is always true. Clients of the route may read it.
	HasHistory bool `json:"history"`
	// Apps names the DiameterApps.
	Apps []string `json:"apps"`
	// Peers has those to which each DiameterApp may send a payment.
	Peers map[string][]PaymentPeer `json:"peers"`
}

// PaymentPeer is named as in the history. One that has not been connected since the start has no Host.
type PaymentPeer struct {
	Host    string `json:"host"`
	IsRelay bool   `json:"relay"`
}

func (s *Server) paymentSources(_ http.ResponseWriter, r *http.Request) (PaymentSources, error) {
	_, err := strictQuery(r)
	sources := PaymentSources{true, append([]string{}, slices.Sorted(maps.Keys(s.options.Routes))...), map[string][]PaymentPeer{}}
	for app, client := range s.options.Clients {
		sources.Peers[app] = paymentPeers(client.Status())
	}
	return sources, err
}

func paymentPeers(links []peer.Status) []PaymentPeer {
	peers := []PaymentPeer{}
	for _, link := range links {
		offered := strings.Fields(link.Applications)
		isRelay := slices.Contains(offered, relayApplication)
		if isRelay || len(offered) == 0 || slices.Contains(offered, creditControlApplication) {
			peers = append(peers, PaymentPeer{strings.ToLower(link.Host), isRelay})
		}
	}
	return peers
}

func (s *Server) paymentSession(_ http.ResponseWriter, r *http.Request) (diameter.SessionEnd, error) {
	query, err := strictQuery(r, "session_id")
	if err != nil {
		return diameter.SessionEnd{}, err
	}
	if !query.Has("session_id") {
		return diameter.SessionEnd{}, badRequest{errors.New("give the session_id")}
	}
	return diameter.EndOfSession(s.options.Calls.Store, query.Get("session_id"))
}
