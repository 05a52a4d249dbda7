package gateway

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/edr"
)

// edrApp is an EdrApp.
type edrApp struct {
	config *config.EDR
	events *edr.Events
	// payments is nil without that stream.
	payments *edr.Payments
	isOpen   bool
}

func (g *Gateway) addEDR(app *config.EDR) {
	added := &edrApp{config: app, events: edr.NewEvents(app.Name, app.Defaults, app.Streams, g.options.Logger, g.registry)}
	if app.Payments != nil {
		options := edr.PaymentsOptions{Stream: *app.Payments, From: app.From, Store: g.store, Zone: func() *time.Location { return g.calls.Policy().Zone }}
		added.payments = edr.NewPayments(app.Name, options, g.options.Logger, g.registry)
		g.payments = added.payments
	}
	g.edrApps = append(g.edrApps, added)
}

func (g *Gateway) edrAppNamed(name string) *edrApp {
	return g.edrApps[slices.IndexFunc(g.edrApps, func(app *edrApp) bool { return app.config.Name == name })]
}

func (app *edrApp) open() error {
	err := app.events.Open()
	if app.payments != nil {
		err = errors.Join(err, app.payments.Open())
	}
	if err != nil {
		return app.config.Problem("a stream's folder cannot be used: %v", err)
	}
	app.isOpen = true
	return nil
}

func (r *Running) writeFiles(ctx context.Context, app *edrApp) {
	r.background.Go(func() { app.events.Run(ctx) })
	if app.payments != nil {
		r.background.Go(func() { app.payments.Run(ctx) })
	}
}

func (app *edrApp) close() error {
	if !app.isOpen {
		return nil
	}
	return app.events.Close()
}

func (app *edrApp) isFailing() bool {
	return app.events.IsFailing() || app.payments != nil && app.payments.IsFailing()
}
