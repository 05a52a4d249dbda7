package soap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
)

// replayKey returns the operation's key: dotted paths, separated by commas. It is "" for an operation
// without one. known is false if the key would be in a script that is broken.
func (s *Server) replayKey(t *Target) (key string, known bool) {
	names := []string{t.Name}
	if t.Operation != nil {
		names = t.Operation.Scripts
	}
	for _, name := range names {
		if key := s.options.ReplayKeys[name]; key != "" {
			return key, true
		}
	}
	if t.Script == nil || s.options.Replay == nil {
		return "", true
	}
	return t.Script.ReplayKey()
}

// HasKeys reports whether any operation has a replay key now.
func (s *Server) HasKeys() bool {
	return len(s.options.ReplayKeys) > 0 || slices.ContainsFunc(s.Targets(), func(t *Target) bool {
		key, _ := s.replayKey(t)
		return key != ""
	})
}

// keyValue joins what value gives for each of a key's paths.
func keyValue(key string, value func(path string) string) string {
	values := strings.Split(key, ",")
	for i, path := range values {
		values[i] = value(strings.TrimSpace(path))
	}
	return replay.JoinKey(values...)
}

// CheckReplayKey says why no request could have this key. Without a schema, any path may.
func (t *Target) CheckReplayKey(key string) error {
	if key == "" {
		return nil
	}
	for path := range strings.SplitSeq(key, ",") {
		if path = strings.TrimSpace(path); !xmltree.IsPath(path) {
			return fmt.Errorf("%q is not an element's name or a dotted path such as charge.reference", path)
		}
		if t.typedInput {
			if err := binding.CheckPath(t.Operation.Input.Element.Type, path, t.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// VetKeys suits logic.Options.Vet. It refuses an edit to an engine's scripts that would leave an operation unguarded,
// or give it a key that no request can have. What was already wrong does not stand in the way of other edits.
func (s *Server) VetKeys(engine *logic.Engine, next *logic.Catalog) (problems problem.List) {
	for _, e := range s.endpoints {
		if e.Engine == engine {
			before := s.unfitKeys(engine, e.contract(engine.Catalog()))
			problems.Add(slices.DeleteFunc(s.unfitKeys(engine, e.contractFor(next)), func(p problem.Problem) bool { return slices.Contains(before, p) })...)
		}
	}
	return problems
}

func (s *Server) unfitKeys(engine *logic.Engine, c *Contract) (problems problem.List) {
	for _, t := range c.Targets {
		if t.Script == nil || t.Script.Broken() {
			continue
		}
		key, _ := s.replayKey(t)
		if err := t.CheckReplayKey(key); err != nil {
			problems.Add(problem.At(t.Script.Path, 0, "replay_key: %v", err))
		}
		for name := range s.options.ReplayKeys {
			if key == "" && suggest.Hint(name, slices.Values([]string{t.Name})) != "" && !s.offers(engine, c, name) {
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
