// Package logic runs Lua handlers: compiled once, on pooled states, each request in an environment of its own.
//
// It knows no protocol. A service fills in a Call and passes it to Engine.Execute. An Agent gives scripts a module that reaches outside.
//
// # Files
//
// A Catalog is one version of all scripts and libraries, and never changes. A call keeps its catalog to its end.
// A reload (reload.go) compiles the changed files, runs each up to its first effect (trial.go), and takes or refuses
// the files that changed together as one (ties.go, revision.go).
//
// # What must hold
//
// No call sees what another has changed. A state is used again, but each call runs its file anew with its own globals and
// copies of the built-in tables (sandbox.go). Those, and what the files define, are shared only where the source proves
// that nothing writes to them (shared_env.go).
//
// No Lua value outlives the callback of Execute, since the state's tables then serve the next call.
//
// Nothing is seen outside during a trial. Every function with an effect starts with Current, which ends a trial there.
//
// Only the timeout and the memory guard stop a script. A caller that hangs up does not, because a debit may be under way.
package logic
