package gateway

import (
	"io/fs"

	"github.com/tollbridge/tollbridge/internal/app/admin"
)

// AdminURL returns the address of a started gateway's management port.
func (g *Gateway) AdminURL() string { return g.admin.URL() }

// newAdmin needs the listeners bound.
func (g *Gateway) newAdmin() *admin.Server {
	options := admin.Options{
		Version: g.options.Version, Gatherer: g.registry, NotReady: g.NotReady,
		Password: g.options.Config.Manage.Password, Loopback: g.admin.isLoopback(),
		Clients: g.clients, Traces: &g.traces, Operations: g.operations, Books: g.books, Routes: g.routes, History: g.state.Store,
	}
	for _, app := range g.Logic {
		options.Engines = append(options.Engines, app.Engine)
	}
	if g.options.Samples != nil {
		options.Demo = &admin.Demo{URL: g.Soap[0].URL(), Samples: map[string]string{}}
		for _, name := range g.operations() {
			for _, file := range []string{name + ".xml", name + ".xml.in"} { // the second kind needs a value filled in
				if sample, err := fs.ReadFile(g.options.Samples, file); err == nil {
					options.Demo.Samples[name] = string(sample)
				}
			}
		}
	}
	return admin.NewServer(options)
}

func (g *Gateway) operations() (names []string) {
	for _, app := range g.Soap {
		names = append(names, app.targets().names()...)
	}
	return names
}
