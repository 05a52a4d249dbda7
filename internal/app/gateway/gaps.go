package gateway

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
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

// isWhole is false if an endpoint could not be built, and so its operations are not known.
func (s *Soap) isWhole() bool { return len(s.Endpoints) == len(s.Config.Handlers) }

// Gaps lists the operations that cannot run, and the users' operations that do not exist. Calls of them
// are refused, and a script may yet be added or changed, so they do not keep a gateway from starting.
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
	gaps.Add(s.Server.LeftOutOfJSON()...)
	for _, user := range s.Config.Users {
		for _, name := range user.Operations {
			if s.isWhole() && len(all.named(name)) == 0 {
				gaps.Add(all.unknown(user.Place, name))
			}
		}
	}
	return gaps
}

// unsafeKeys finds the configured keys that fit nothing, since the operation that was meant would charge a retry again.
// It also finds the keys by which one partner could get another's reply. Both stop a start, and a reload.
func (s *Soap) unsafeKeys() (problems problem.List) {
	if !s.isWhole() {
		return nil
	}
	all := s.targets()
	for _, operation := range s.Config.Operations {
		named := all.named(operation.Name)
		if len(named) == 0 {
			unknown := all.unknown(operation.Place, operation.Name)
			unknown.Message += "; correct the name, or add this key together with its script"
			problems.Add(unknown)
		}
		for _, target := range named {
			if err := target.CheckReplayKey(operation.ReplayKey); err != nil {
				problems.Add(operation.Problem("replay_key: %v", err))
			}
		}
	}
	if len(s.Config.Users) == 0 {
		problems.Add(s.Server.TrustsHeaders(keysOf(s.Config))...)
	}
	return problems
}

func (s *Soap) configuresKey(t *soap.Target) bool {
	return slices.ContainsFunc(s.Config.Operations, func(o config.Operation) bool { return t.IsNamed(o.Name) })
}
