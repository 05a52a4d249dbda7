package admin

import (
	"log/slog"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestLinksShowTheirTransportBeforeTheyOpen(t *testing.T) {
	client := peer.NewClient(peer.Options{
		Name: "D", Logger: slog.New(slog.DiscardHandler), Registerer: prometheus.NewRegistry(),
		Endpoints: []peer.Endpoint{{Address: "ocs:3868"}, {Address: "sctp://a,b:3868"}}, Callers: []peer.Caller{{Host: "*.example.net"}},
	})
	shown := ""
	for _, link := range (Options{Clients: map[string]*peer.Client{"D": client}, ListensOver: map[string]string{"D": "sctp"}}).Links() {
		shown += link.Address + ": " + link.Details() + "\n"
	}
	testkit.Equal(t, shown, "ocs:3868: TCP\nsctp://a,b:3868: SCTP\n*.example.net: SCTP, waits for the peer to connect\n")
}

func TestARelayIsShownByName(t *testing.T) {
	link := LinkStatus{Transport: "tcp", Realm: "example.net", Applications: []uint32{4, 0xFFFFFFFF}}
	testkit.Equal(t, link.Details(), "TCP, realm example.net, applications 4 relay")
}
