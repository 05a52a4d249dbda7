// Package luatest runs handler tests: Lua files that call operations against scripted answers.
//
// A Runner builds a real gateway with a store in memory and a clock that a test can move, and never starts it.
// The test file runs in an engine of its own, anew for each case.
//
// With TriesFaults, each action of a case (a call, an advance or a peer's request) also gets trials. A trial runs the case
// up to that action, and then takes the place of the servers, the caller and the operator. The first trial is smooth:
// nothing goes wrong, and it lists the action's requests and writes. Each later one has one fault at one of those,
// and its ledger is compared with the smooth one's.
//
// A crash is a snapshot of the store. The script runs on with no effect outside, and the snapshot is then put back.
package luatest
