// Package store keeps records that outlive a call: in SQLite, PostgreSQL or memory.
//
// # The contract
//
// A record is bytes under a Key, whose Space says what sort it is. This package never reads those bytes.
// The only write is a compare-and-set, a Change: it takes effect if the record is still as the writer saw it.
// A change may also give the record a time to live, a time at which Due lists it, and rows of the payment history.
// Each Backend has a folder, and passes the tests of package storetest. Store adds time limits, metrics and health.
//
// # What must hold
//
// A write that reports success is durable. One that reports an error may still have taken effect.
// So a writer makes each value unique, and can then find out by writing or reading again.
//
// A record goes only when it expires or is deleted. A store that is full refuses new keys, and forgets none.
//
// Writes that wait at the same time share a commit (sqlstore/gather.go). One that fails or is slow
// must not fail the others, and rows are locked in the order of their keys, so that two replicas cannot deadlock.
//
// A store can still lose what it has acknowledged, as in a failover or a restore. That cannot be prevented here.
// So each commit looks for the one before it (postgres/trail.go, sqlite/count.go), and raises an alarm if that is missing (continuity.go).
// A write that succeeds on such a store returns only once Halt says so. Halt also speaks for a server that is not fit (postgres/admission.go).
// Writes themselves go on under an alarm: only the caller knows which of them lead to a payment.
package store
