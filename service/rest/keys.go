package rest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
)

// keyOf gives "" for an operation without a key, and for one whose script is missing or broken and has none in the configuration.
func (s *Server) keyOf(operation string, script *logic.File) string {
	return keyWith(s.ConfiguredKeys(), operation, script)
}

func keyWith(configured map[string]string, operation string, script *logic.File) string {
	if key := configured[operation]; key != "" || script == nil {
		return key
	}
	key, _ := script.ReplayKey()
	return key
}

// Operation is a script that a request can reach.
type Operation struct {
	Name   string
	Script *logic.File // nil if a trigger names one that is not there
	HasKey bool
}

// Operations lists those of every endpoint, with the current scripts.
func (s *Server) Operations() (all []Operation) {
	for _, e := range s.endpoints {
		catalog := e.Engine.Catalog()
		for _, name := range e.scriptNames(catalog) {
			all = append(all, Operation{name, catalog.Script(name), s.keyOf(name, catalog.Script(name)) != ""})
		}
	}
	return all
}

func (e *endpoint) scriptNames(catalog *logic.Catalog) (names []string) {
	for _, t := range e.Triggers {
		names = append(names, t.Script)
	}
	for _, file := range catalog.Files() {
		if !file.Library && len(e.Triggers) == 0 {
			names = append(names, file.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// UnsafeKeys finds, for these configured keys, each that no request could have, or by which one partner could get another's reply.
func (s *Server) UnsafeKeys(configured map[string]string) (problems problem.List) {
	for _, e := range s.endpoints {
		problems.Add(e.unsafeKeys(e.Engine.Catalog(), configured)...)
	}
	return problems
}

// VetKeys suits logic.Options.Vet. What was already wrong does not stand in the way of other edits.
func (s *Server) VetKeys(engine *logic.Engine, next *logic.Catalog) (problems problem.List) {
	for _, e := range s.endpoints {
		if e.Engine == engine {
			before := e.unsafeKeys(engine.Catalog(), s.ConfiguredKeys())
			problems.Add(slices.DeleteFunc(e.unsafeKeys(next, s.ConfiguredKeys()), func(p problem.Problem) bool { return slices.Contains(before, p) })...)
		}
	}
	return problems
}

var headerField = regexp.MustCompile(`\b(rest|request|req)\.(http_)?headers\b`)

func (e *endpoint) unsafeKeys(catalog *logic.Catalog, configured map[string]string) (problems problem.List) {
	isAnonymous := e.server.Accounts.Count() == 0 && e.server.AnonymousID == nil
	for _, name := range e.scriptNames(catalog) {
		script := catalog.Script(name)
		key := keyWith(configured, name, script)
		if key == "" || script == nil {
			continue
		}
		for _, part := range front.KeyParts(key) {
			if err := e.checkPart(name, part); err != nil {
				problems.Add(problem.At(script.Path, 0, "replay_key: %v", err))
			}
		}
		// A repeat runs no script, so a check there would not keep one caller from another's reply.
		if isAnonymous && front.Mentions(catalog, script, headerField) {
			problems.Add(problem.At(script.Path, 0, "%s has a replay key and uses its callers' headers, but nothing authenticates them, so one could get another's reply. "+
				`Add <users>; if all callers are one partner, add <parameter name="anonymous_id" value=""/> to the RestServerApp`, name))
		}
	}
	return problems
}

func (e *endpoint) checkPart(script, part string) error {
	if isOfHTTP, err := front.CheckHTTPPart(part); isOfHTTP {
		return err
	}
	name, isOfPath := strings.CutPrefix(part, front.PathPart)
	lacksName := func(t Trigger) bool { return t.Script == script && !strings.Contains(t.Path, "{"+name+"}") }
	switch {
	case isOfPath && (len(e.Triggers) == 0 || slices.ContainsFunc(e.Triggers, lacksName)):
		return fmt.Errorf("%q needs {%s} in the path of each trigger of this script", part, name)
	case !isOfPath && (strings.Contains(part, ":") || slices.Contains(strings.Split(part, "."), "")):
		return fmt.Errorf("%q is not a dotted path into the body, and has none of the prefixes path:, query: and http: in front", part)
	}
	return nil
}
