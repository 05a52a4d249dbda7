package soap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
)

// replayKey returns the operation's key: dotted paths, separated by commas. It is "" for an operation
// without one. known is false if the key would be in a script that is broken.
func (s *Server) replayKey(t *Target) (key string, known bool) {
	return s.replayKeyWith(s.ConfiguredKeys(), t)
}

func (s *Server) replayKeyWith(configured map[string]string, t *Target) (key string, known bool) {
	for _, name := range t.scripts() {
		if key := configured[name]; key != "" {
			return key, true
		}
	}
	if t.Script == nil || s.Replay == nil {
		return "", true
	}
	return t.Script.ReplayKey()
}

// HasKeys reports whether any operation has a replay key now.
func (s *Server) HasKeys() bool {
	return len(s.ConfiguredKeys()) > 0 || slices.ContainsFunc(s.Targets(), s.HasKey)
}

// HasKey reports whether this one has.
func (s *Server) HasKey(t *Target) bool {
	key, _ := s.replayKey(t)
	return key != ""
}

// keyValue joins the values of a key's paths. argument reads those that lead into the Body.
func (x *soapCall) keyValue(key string, argument func(path string) string) string {
	values := front.KeyParts(key)
	for i, part := range values {
		if value, isOfHTTP := x.HTTPKey(part); isOfHTTP {
			values[i] = value.Text
		} else if path, inHeader := strings.CutPrefix(part, headerPrefix); inHeader {
			values[i] = x.headerKey(path)
		} else {
			values[i] = argument(part)
		}
	}
	return calls.JoinKey(values...)
}

// lacksOptionalKey needs the arguments read.
func (x *soapCall) lacksOptionalKey(key string) bool {
	return x.target.Script.IsKeyOptional() && slices.ContainsFunc(front.KeyParts(key), func(part string) bool {
		if value, isOfHTTP := x.HTTPKey(part); isOfHTTP {
			return value.IsAbsent
		}
		if path, inHeader := strings.CutPrefix(part, headerPrefix); inHeader {
			return x.headerKey(path) == "" && front.ArgumentKey(x.soapHeaders(), path).IsAbsent
		}
		return x.rawKey(part) == "" && front.ArgumentKey(x.Call.Args, part).IsAbsent
	})
}

func (x *soapCall) rawKey(key string) string {
	return x.keyValue(key, func(path string) string { return binding.RawKey(x.argumentsNode(), path) })
}

// CheckReplayKey says why no request could have this key. Without a schema, any path may.
func (t *Target) CheckReplayKey(key string) error {
	if key == "" {
		return nil
	}
	for path := range strings.SplitSeq(key, ",") {
		if err := t.checkKeyPath(strings.TrimSpace(path)); err != nil {
			return err
		}
	}
	return nil
}

// CheckArgument says why no request could have anything at a dotted path. Without a schema, any may.
func (t *Target) CheckArgument(path string) error {
	if !t.typedInput {
		return nil
	}
	return binding.CheckArgument(t.Operation.Input.Element.Type, path, t.Name)
}

// headerPrefix starts a path into a SOAP header.
const headerPrefix = "header:"

func (t *Target) checkKeyPath(path string) error {
	if isOfHTTP, err := front.CheckHTTPPart(path); isOfHTTP {
		return err
	}
	if strings.HasPrefix(path, front.PathPart) {
		return fmt.Errorf("%q needs a trigger's path, which only a REST script has", path)
	}
	inner, inHeader := strings.CutPrefix(path, headerPrefix)
	if !xmltree.IsPath(inner) {
		return fmt.Errorf("%q is not an element's name or a dotted path such as charge.reference", path)
	}
	if !inHeader && t.typedInput {
		return binding.CheckPath(t.Operation.Input.Element.Type, path, t.Name)
	}
	if name, rest, deeper := strings.Cut(inner, "."); inHeader && deeper && t.declaredHeader(name) != nil {
		return binding.CheckPath(t.declaredHeader(name).Type, rest, t.Name)
	}
	return nil
}

// VetKeys suits logic.Options.Vet. It refuses an edit to an engine's scripts that would leave an operation unguarded,
// or give it a key that no request can have. What was already wrong does not stand in the way of other edits.
func (s *Server) VetKeys(engine *logic.Engine, next *logic.Catalog) (problems problem.List) {
	for _, e := range s.endpoints {
		if e.Engine == engine {
			before := s.unfitKeys(e, e.contract(engine.Catalog()))
			problems.Add(slices.DeleteFunc(s.unfitKeys(e, e.contractFor(next)), func(p problem.Problem) bool { return slices.Contains(before, p) })...)
		}
	}
	return problems
}

func (s *Server) unfitKeys(e *endpoint, c *Contract) (problems problem.List) {
	if s.Accounts.Count() == 0 {
		problems = e.trustsHeaders(c, s.ConfiguredKeys())
	}
	for _, t := range c.Targets {
		if t.Script == nil || t.Script.Broken() {
			continue
		}
		key, _ := s.replayKey(t)
		if err := t.CheckReplayKey(key); err != nil {
			problems.Add(problem.At(t.Script.Path, 0, "replay_key: %v", err))
		}
		for name := range s.ConfiguredKeys() {
			if key == "" && suggest.Hint(name, slices.Values([]string{t.Name})) != "" && !s.offers(e.Engine, c, name) {
				problems.Add(problem.At(t.Script.Path, 0, "the configuration has a replay key for %s, but this script is %s and would run without one", name, t.Name))
			}
		}
	}
	return problems
}

// offers reports whether a name has an operation of its own, in this contract or under another LogicApp.
func (s *Server) offers(engine *logic.Engine, c *Contract, name string) bool {
	named := func(t *Target) bool { return t.IsNamed(name) }
	return slices.ContainsFunc(c.Targets, named) || slices.ContainsFunc(s.endpoints, func(e *endpoint) bool {
		return e.Engine != engine && slices.ContainsFunc(e.contract(e.Engine.Catalog()).Targets, named)
	})
}
