package gateway

import (
	"github.com/tollbridge/tollbridge/internal/replay"
)

// loadTerms gives each user's id the terms of the configuration in force. A timer that a user has set has them too.
func (g *Gateway) loadTerms() {
	terms := map[string]replay.Terms{}
	for _, app := range g.Soap {
		for _, user := range app.Config.Users {
			terms[user.PartnerID()] = replay.Terms{KeyLife: user.KeyLife, HasUnboundedRefunds: user.HasUnboundedRefunds}
		}
	}
	g.terms.Store(&terms)
}

func (g *Gateway) termsOf(user string) replay.Terms { return (*g.terms.Load())[user] }
