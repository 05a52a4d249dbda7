// Package calls gives every call its log, runs one with a replay key at most once on any replica, and serves the operator's list.
// The rules are in package calllog. This package reads and writes its records, and waits.
//
// # A call
//
// Guard.Run reads the key, and asks calllog.Judge what the request gets. If the script is to run, it gets a Log.
// Agents take each step through that log: Do for a request, and Write for a stored value, a timer or a delivery.
// The log's end stores the reply. So a plain charge is one read and two writes. A call without a key has a log too (unkeyed.go).
//
// Records has the calls of one store. Records.edit is the only place that writes one: it applies a rule of calllog
// by compare-and-set, together with the history's rows that follow from it.
//
// # What must hold
//
// A key that has moved money does not run again while the history has its row, even when its record has expired (paid.go).
//
// A refund is logged only in its subscriber's turn (turn.go), and only if payments are left to set it against (bound.go).
//
// A request that takes or holds money is logged only if no bar and no limit refuses it (taking.go). With a limit for a day or a month, that too needs the turn.
//
// While the store halts payments, Do sends no request that could do harm twice.
//
// A first try takes its key with its first write, and not before. Of two that race, the loser learns that before it acts.
// It is stopped with ErrStop, which no script can catch, and its request starts over at Judge.
//
// A try that does not hold its key gives no reply of its own, since it cannot know what the key has done.
//
// A caller gets its true result even if the last write fails. That write goes on in the background,
// and until it succeeds the record still has the request as unknown.
package calls
