package soap

import (
	"regexp"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/service/front"
)

// TrustsHeaders is for a server with no users, and these configured keys. It finds the keyed operations that seem to tell
// their callers apart by a header. A repeat runs no script, so a check there would not keep one caller from another's reply.
func (s *Server) TrustsHeaders(replayKeys map[string]string) (problems problem.List) {
	for _, e := range s.endpoints {
		problems.Add(e.trustsHeaders(e.contract(e.Engine.Catalog()), replayKeys)...)
	}
	return problems
}

func (e *endpoint) trustsHeaders(c *Contract, replayKeys map[string]string) (problems problem.List) {
	if e.Authenticate != "" || e.server.AnonymousID != nil {
		return nil
	}
	for _, t := range c.Targets {
		key, _ := e.server.replayKeyWith(replayKeys, t)
		if key == "" || t.Script == nil {
			continue
		}
		if strings.Contains(key, headerPrefix) || front.Mentions(c.catalog, t.Script, headerField) {
			problems.Add(problem.At(t.Script.Path, 0, "%s has a replay key and uses its callers' headers, but nothing authenticates them, so one could get another's reply. "+
				`Add <users> or the handler's authenticate; if all callers are one partner, add <parameter name="anonymous_id" value=""/> to the SoapServerApp`, t.Name))
		}
	}
	return problems
}

// Only the request's http_headers count: the HTTP agents have a field of that name too.
var headerField = regexp.MustCompile(`\bsoap_headers\b|\brequest\.http_headers\b`)
