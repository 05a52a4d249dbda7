package gateway

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"
)

// finishMargin is what a request gets at shutdown beyond its script's time.
const finishMargin = 3 * time.Second

// Running is a started gateway.
type Running struct {
	gateway    *Gateway
	cancel     context.CancelFunc
	background sync.WaitGroup
	// dueWork needs the links to its end, so it stops before them.
	dueWork     sync.WaitGroup
	stopDueWork context.CancelFunc
	// Failed receives the error of a listener that stopped by itself.
	Failed chan error
}

// Start opens the ports and begins to connect. It does not wait for any peer.
func (g *Gateway) Start() (*Running, error) {
	if err := g.open(); err != nil {
		return nil, errors.Join(err, g.close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	r := &Running{gateway: g, cancel: cancel, Failed: make(chan error, 1+len(g.Ports))}
	for _, client := range g.clients {
		r.background.Go(func() { client.Run(ctx) })
	}
	for _, port := range g.peerPorts {
		r.acceptPeers(ctx, port)
	}
	for _, app := range g.Logic {
		for _, p := range app.Engine.Catalog().Problems {
			g.options.Logger.Error("lua file refused; calls that need it fail until it is fixed", "error", p.Error())
		}
		r.background.Go(func() { app.Engine.Run(ctx) })
	}
	g.warnOfStore()
	r.background.Go(func() { g.store.Watch(ctx, g.calls.Measure) })
	r.startDueWork(ctx)
	for _, app := range g.edrApps {
		r.writeFiles(ctx, app)
	}
	g.admin.handler = g.newAdmin()
	g.admin.setOperators(g.options.Config.Manage.Operators)
	r.background.Go(func() { g.admin.handler.Run(ctx) })
	r.serve(g.admin.listener, g.admin.handler)
	g.logAdmin()
	for _, app := range g.Ports {
		if app.front.Tokens != nil {
			r.background.Go(func() { app.front.Tokens.Run(ctx) })
		}
		r.serve(app.listener, app.handler)
		g.options.Logger.Info(app.protocol+" listening", "app", app.Config.Name, "url", app.URL())
	}
	for _, gap := range g.Gaps() {
		g.options.Logger.Warn(gap.Error())
	}
	return r, nil
}

func (r *Running) startDueWork(ctx context.Context) {
	ctx, r.stopDueWork = context.WithCancel(ctx)
	r.dueWork.Go(func() { r.gateway.timers.Run(ctx) })
	r.dueWork.Go(func() { r.gateway.reservations.Run(ctx) })
	r.dueWork.Go(func() { r.gateway.courier.Run(ctx) })
}

func (g *Gateway) listeners() []*listener {
	all := []*listener{g.admin.listener}
	for _, app := range g.Ports {
		all = append(all, app.listener)
	}
	return all
}

func (g *Gateway) open() error {
	if err := g.MissingSCTP().Err(); err != nil {
		return err
	}
	for _, port := range g.peerPorts {
		if err := port.bind(); err != nil {
			return err
		}
	}
	for _, l := range g.listeners() {
		if err := l.bind(g.options.Machine); err != nil {
			return err
		}
	}
	for _, o := range g.outlets {
		if err := o.open(); err != nil {
			return err
		}
	}
	for _, app := range g.edrApps {
		if err := app.open(); err != nil {
			return err
		}
	}
	return nil
}

func (g *Gateway) close() error {
	err := g.calls.Close()
	for _, client := range g.courier.Clients {
		client.Close()
	}
	for _, o := range g.outlets {
		err = errors.Join(err, g.closeOutlet(o))
	}
	for _, app := range g.edrApps {
		err = errors.Join(err, app.close())
	}
	for _, port := range g.peerPorts {
		port.close()
	}
	for _, l := range g.listeners() {
		l.Close()
	}
	return err
}

func (r *Running) serve(l *listener, handler http.Handler) {
	l.Serve(handler, r.gateway.longestRequest(), r.gateway.options.Logger, r.Failed)
}

// longestRequest allows for a repeat that waits out the first request and then has to run itself.
func (g *Gateway) longestRequest() (longest time.Duration) {
	for _, app := range g.Logic {
		longest = max(longest, 2*app.Config.Timeout)
	}
	return longest + finishMargin
}

// Stop fails readiness, serves on for the notice period, lets running requests finish,
// takes leave of the peers and flushes the records.
func (r *Running) Stop(notice time.Duration) error {
	g := r.gateway
	g.stopping.Store(true)
	g.options.Logger.Info("shutting down", "notice", notice)
	for _, app := range g.Ports {
		app.front.Drain()
	}
	r.stopDueWork()
	time.Sleep(notice)
	ctx, cancel := context.WithTimeout(context.Background(), g.longestRequest())
	defer cancel()
	var servers sync.WaitGroup
	for _, app := range g.Ports {
		servers.Go(func() {
			if app.Shutdown(ctx) != nil {
				g.options.Logger.Warn("closing connections that are still sending or receiving", "app", app.Config.Name)
			}
		})
	}
	for _, client := range g.clients {
		servers.Go(client.StopServing)
	}
	servers.Wait()
	r.dueWork.Wait()
	r.cancel()
	r.background.Wait()
	defer g.options.Logger.Info("stopped")
	return g.close()
}
