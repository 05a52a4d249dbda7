package gateway

import (
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/service/front"
)

// listener is an HTTP port of the configuration.
type listener struct {
	front.Listener
	place   config.Place
	address string
}

// newListener takes nil for plain HTTP.
func (g *Gateway) newListener(place config.Place, address string, settings *config.TLS) (l *listener, problems problem.List) {
	l = &listener{place: place, address: address}
	if settings == nil {
		return l, nil
	}
	var err error
	l.TLS, err = tlsfile.Server(settings.Files, settings.Verify, g.options.Logger)
	if err != nil {
		problems.Add(settings.Problem("%v", err))
	}
	return l, problems
}

func (l *listener) bind(machine Machine) error {
	socket, err := machine.Listen(l.address)
	if err != nil {
		return l.place.Problem("%v", err)
	}
	l.Bind(socket)
	return nil
}
