package gateway

import (
	"context"
	"net"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/agent/diameter/sctp"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// peerPort is where a DiameterApp listens.
type peerPort struct {
	app *config.Diameter
	// sockets is empty until the gateway starts. TCP needs one for each host.
	sockets []net.Listener
}

func (g *Gateway) addPeerPort(app *config.Diameter, options *peer.Options) problem.List {
	g.peerPorts = append(g.peerPorts, &peerPort{app: app})
	if app.TLS == nil {
		return nil
	}
	source, err := tlsfile.Server(app.TLS.Files, tlsfile.VerifyAlways, g.options.Logger)
	if err != nil {
		return problem.List{app.TLS.Problem("%v", err)}
	}
	options.ServerTLS = source.Config
	return nil
}

// MissingSCTP names each DiameterApp that needs SCTP, if this machine has none.
func (g *Gateway) MissingSCTP() (problems problem.List) {
	for _, app := range g.options.Config.Diameter {
		if app.SCTP == nil {
			continue
		}
		if err := sctp.Check(); err != nil {
			problems.Add(app.SCTP.Problem("transport: %v", err))
		}
	}
	return problems
}

func (g *Gateway) listensOver() map[string]string {
	transports := map[string]string{}
	for _, port := range g.peerPorts {
		transports[port.app.Peer.Name] = port.app.Listen.Transport
	}
	return transports
}

func (p *peerPort) bind() error {
	sockets, err := peer.ListenOn(p.app.Listen.Address)
	if err != nil {
		return p.app.Listen.Problem("%v", err)
	}
	p.sockets = sockets
	return nil
}

func (p *peerPort) close() {
	for _, socket := range p.sockets {
		_ = socket.Close()
	}
}

// acceptPeers does not wait for readiness, since a gateway that only listens becomes ready when a peer has connected.
func (r *Running) acceptPeers(ctx context.Context, port *peerPort) {
	name := port.app.Peer.Name
	client := r.gateway.clients[name]
	log := r.gateway.options.Logger.With("app", name)
	for _, socket := range port.sockets {
		r.background.Go(func() { client.Accept(ctx, socket) })
		log.Info("diameter listening", "address", socket.Addr().String(), "transport", port.app.Listen.Transport, "tls", port.app.TLS != nil)
	}
}
