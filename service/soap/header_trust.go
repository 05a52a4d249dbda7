package soap

import (
	"regexp"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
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
		if strings.Contains(key, headerPrefix) || readsHeaders(t.Script, c.catalog, map[*logic.File]bool{}) {
			problems.Add(problem.At(t.Script.Path, 0, "%s has a replay key and uses its callers' headers, but nothing authenticates them, so one could get another's reply. "+
				`Add <users> or the handler's authenticate; if all callers are one partner, add <parameter name="anonymous_id" value=""/> to the SoapServerApp`, t.Name))
		}
	}
	return problems
}

var (
	// Only the request's http_headers count: the HTTP agents have a field of that name too.
	headerField = regexp.MustCompile(`\bsoap_headers\b|\brequest\.http_headers\b`)
	requireCall = regexp.MustCompile(`\brequire[\s(]*["']([^"']+)`)
)

// readsHeaders looks at the text of a file, and of the libraries that it requires.
func readsHeaders(file *logic.File, catalog *logic.Catalog, seen map[*logic.File]bool) bool {
	if file == nil || seen[file] {
		return false
	}
	seen[file] = true
	if headerField.MatchString(file.Source) {
		return true
	}
	for _, call := range requireCall.FindAllStringSubmatch(file.Source, -1) {
		if readsHeaders(catalog.Library(strings.ReplaceAll(call[1], "/", ".")), catalog, seen) {
			return true
		}
	}
	return false
}
