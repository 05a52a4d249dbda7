package gateway

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap"
)

type targets []*soap.Target

func (s *Soap) targets() targets { return s.Server.Targets() }

func (all targets) named(name string) targets {
	return slices.DeleteFunc(slices.Clone(all), func(t *soap.Target) bool { return !t.IsNamed(name) })
}

func (all targets) names() (names []string) {
	for _, target := range all {
		names = append(names, target.Name)
	}
	return names
}

func (all targets) unknown(at config.Place, name string) problem.Problem {
	return at.Problem("there is no operation named %q%s", name, suggest.Hint(name, slices.Values(all.names())))
}

// sharedScripts finds the scripts that operations of several port types in one WSDL share, although one may debit and another refund.
func (all targets) sharedScripts() (warnings problem.List) {
	first := map[*logic.File]*soap.Target{}
	for _, t := range all {
		if t.Script == nil || t.Operation == nil || !t.Operation.Shared {
			continue
		}
		if other := first[t.Script]; other == nil {
			first[t.Script] = t
		} else if name := t.Operation.FullName(); name != other.Operation.FullName() {
			warnings.Add(problem.At(t.Script.Path, 0, "this script serves both %s and %s; to tell them apart, write %[1]s.lua and %[2]s.lua",
				other.Operation.FullName(), name).AsWarning())
		}
	}
	return warnings
}

// isWhole is false if an endpoint could not be built, and so its operations are not known.
func (s *Soap) isWhole() bool { return len(s.Endpoints) == len(s.Config.Handlers) }

// Gaps lists the operations that have no script, and the names in the configuration that fit
// nothing. They do not keep a gateway from starting, since a script may yet be added or changed.
func (s *Soap) Gaps() (gaps problem.List) {
	all := s.targets()
	for _, target := range all {
		if target.Script == nil {
			gaps.Add(target.Operation.Problem("operation %s has no script; write %s.lua", target.Operation.Name, target.Name))
		} else if key, known := target.Script.ReplayKey(); known && !s.configuresKey(target) {
			if err := target.CheckReplayKey(key); err != nil {
				gaps.Add(problem.At(target.Script.Path, 0, "replay_key: %v", err))
			}
		}
	}
	gaps.Add(all.sharedScripts()...)
	gaps.Add(s.Server.LeftOutOfJSON()...)
	checkName := func(at config.Place, name string) {
		if s.isWhole() && len(all.named(name)) == 0 {
			gaps.Add(all.unknown(at, name))
		}
	}
	for _, operation := range s.Config.Operations {
		checkName(operation.Place, operation.Name)
		for _, target := range all.named(operation.Name) {
			if err := target.CheckReplayKey(operation.ReplayKey); err != nil {
				gaps.Add(operation.Problem("replay_key: %v", err))
			}
		}
	}
	for _, user := range s.Config.Users {
		for _, name := range user.Operations {
			checkName(user.Place, name)
		}
	}
	if names := s.Server.TrustsHeaders(); len(names) > 0 {
		warning := s.Config.Problem("%s has a replay key and uses SOAP headers, but nothing authenticates its callers, so one can get another's reply; "+
			"configure users, or the handler's authenticate", strings.Join(names, ", "))
		warning.Warning = true
		gaps.Add(warning)
	}
	return gaps
}

// misspeltReplayKeys finds the keys whose name is nearly that of an operation without one.
// They do keep a gateway from starting, because that operation would charge a retry again.
func (s *Soap) misspeltReplayKeys() (problems problem.List) {
	if len(s.Config.Operations) == 0 || !s.isWhole() {
		return nil
	}
	all := s.targets()
	unkeyed := slices.DeleteFunc(slices.Clone(all), func(t *soap.Target) bool {
		return s.configuresKey(t) || t.Script != nil && declaresKey(t.Script)
	})
	for _, operation := range s.Config.Operations {
		if len(all.named(operation.Name)) == 0 && suggest.Hint(operation.Name, slices.Values(unkeyed.names())) != "" {
			problems.Add(all.unknown(operation.Place, operation.Name))
		}
	}
	return problems
}

func (s *Soap) configuresKey(t *soap.Target) bool {
	return slices.ContainsFunc(s.Config.Operations, func(o config.Operation) bool { return t.IsNamed(o.Name) })
}

func declaresKey(script *logic.File) bool {
	key, _ := script.ReplayKey()
	return key != ""
}
