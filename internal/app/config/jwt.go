package config

import (
	"net/url"

	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/internal/secrets/loopback"
)

// JWT says whose bearer tokens a SoapServerApp accepts.
type JWT struct {
	Place
	Issuer bearer.Options
}

func (app *application) jwt() (found *JWT) {
	for node := range app.config.Children() {
		if node.Name != "jwt" {
			continue
		}
		if found != nil {
			app.r.fail(node, "there can be only one <jwt>")
		}
		attrs := app.r.attributes(node)
		attrs.strict = true
		found = &JWT{app.r.place(node), bearer.Options{
			URL: attrs.keysURL(), File: attrs.path("jwks_file"),
			Issuer: attrs.required("issuer"), Audience: attrs.required("audience"), UserClaim: attrs.text("user_claim", "sub"),
		}}
		attrs.finish()
		if (found.Issuer.URL == "") == (found.Issuer.File == "") {
			app.r.fail(node, "<jwt> needs either jwks_url or jwks_file")
		}
		if app.config.Child("users") == nil {
			app.r.fail(node, "a token must name a user, so <jwt> needs <users>; those may have no password")
		}
	}
	return found
}

func (s *settings) keysURL() string {
	text := s.text("jwks_url", "")
	address, err := url.Parse(text)
	switch {
	case text == "":
	case err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https":
		s.fail("jwks_url", "%q is not an address such as https://id.example.net/keys", text)
	case address.Scheme == "http" && !loopback.IsHost(address.Hostname()):
		s.fail("jwks_url", "whoever can change plain HTTP traffic could make tokens. Write an https:// address, or use jwks_file")
	}
	return text
}
