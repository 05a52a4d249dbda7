package gateway

import (
	"github.com/tollbridge/tollbridge/internal/app/config"

	"github.com/tollbridge/tollbridge/internal/calls"
)

// loadTerms gives each user's id the terms of the configuration in force. A timer that a user has set has them too.
func (g *Gateway) loadTerms() {
	terms := map[string]calls.Terms{}
	for _, app := range g.Ports {
		for _, user := range app.Config.Users {
			terms[user.PartnerID()] = calls.Terms{KeyLife: user.KeyLife, HasUnboundedRefunds: user.HasUnboundedRefunds}
		}
	}
	g.terms.Store(&terms)
}

func (g *Gateway) termsOf(user string) calls.Terms { return (*g.terms.Load())[user] }

// mayBeUser allows any id if a module names callers, since it can give any.
func (g *Gateway) mayBeUser(id string) bool {
	_, isListed := (*g.terms.Load())[id]
	return isListed || config.HasUnlistedCaller(g.options.Config.Servers(), id)
}
