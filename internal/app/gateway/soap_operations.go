package gateway

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/service/soap"
)

// This file makes a Soap a portService.

func (s *Soap) named(name string) []*soap.Target {
	return slices.DeleteFunc(s.Server.Targets(), func(t *soap.Target) bool { return !t.IsNamed(name) })
}

func (s *Soap) operations() (names []string) {
	for _, target := range s.Server.Targets() {
		names = append(names, target.Name)
	}
	return names
}

func (s *Soap) hasOperation(name string) bool { return len(s.named(name)) > 0 }

func (s *Soap) hasKeys() bool { return s.Server.HasKeys() }

func (s *Soap) isWhole() bool { return len(s.Endpoints) == len(s.Config.Handlers) }

func (s *Soap) gaps() (gaps problem.List) {
	for _, target := range s.Server.Targets() {
		if target.Script == nil {
			gaps.Add(target.Operation.Problem("operation %s has no script; write %s.lua", target.Operation.Name, target.Name))
		} else if key, known := target.Script.ReplayKey(); known && !s.configuresKey(target) {
			if err := target.CheckReplayKey(key); err != nil {
				gaps.Add(problem.At(target.Script.Path, 0, "replay_key: %v", err))
			}
		}
	}
	return append(gaps, s.Server.LeftOutOfJSON()...)
}

func (s *Soap) unsafeKeys(settings *config.Server) (problems problem.List) {
	for _, operation := range settings.Operations {
		for _, target := range s.named(operation.Name) {
			if err := target.CheckReplayKey(operation.ReplayKey); err != nil {
				problems.Add(operation.Problem("replay_key: %v", err))
			}
		}
	}
	if len(settings.Users) == 0 {
		problems.Add(s.Server.TrustsHeaders(keysOf(settings))...)
	}
	return problems
}

func (s *Soap) configuresKey(t *soap.Target) bool {
	return slices.ContainsFunc(s.Config.Operations, func(o config.Operation) bool { return t.IsNamed(o.Name) })
}
