// Package calllog has the rules for a call with a replay key. It does no I/O, reads no clock and takes no lock:
// each function takes a record and an event, and gives a new record or a decision. Package replay stores the records.
//
// # The record
//
// A call has one Record. Its log is a list of steps: the requests and writes that the script made, in order.
// Each step has one Status, and only the table in status.go changes it:
//
//	Unknown ──answer──▶ Answered ──settle──▶ Confirmed
//	   ├────────────▶ Declined     (it certainly reached no server)
//	   ├─late answer─▶ Late ──reply──▶ Told
//	   ├───settle───▶ Settled ──retry──▶ Relied ──contradicting answer──▶ Conflict
//	   ├──withdraw──▶ Withdrawn    (the gateway undid a hold by itself)
//	   └──reverse───▶ Reversed
//
// A step is Unknown from the moment it is written, so a crash, a timeout and a panic need no code of their own.
// The call has a State. It is Open until it has its final reply.
//
// A Try is one run of the script. It holds the record's lease, and Advance merges its steps into the record.
// End is the one way to finish a try. Judge says what a request gets, and Listed what the operator sees.
// Both derive that from the statuses, and store nothing.
//
// # Why the promises hold
//
// Once. A request leaves only after Advance has stored its step, and Advance fails for a try that has lost the lease.
// A retry runs only if no step is in doubt. It then replays every step that acted, and takes anew only a tail
// of steps that did nothing. A write commits together with its step, so it is in the log exactly if it happened.
// One that stores a timer or a delivery counts as a request that was carried out, since that will be.
//
// True. The gateway's own faults are made by Account, from the same statuses. A try that has lost its lease
// gives no reply of its own: its caller gets what the record says.
//
// Found. A step that moved money leaves the log only in End, together with a reply of the script's own.
// Until then it is listed, as soon as the lease has ended. A reversal replaces that reply, and so lists it again.
// So does a retry that cannot resume. Any other request that was carried out is listed in the same way.
//
// Finished. Every step in doubt is listed and can be settled. With none left, Judge lets a retry run or resume,
// or gives a final fault. A lease ends by itself.
package calllog
