// Package reservation has the record of a credit-control session, and the rules for changing it.
// It does no I/O and reads no clock. Package keeper stores the records and sends their requests.
//
// A reservation goes from opening to open, closing and closed. It is closed only when its server has
// said that the session is gone, or when the operator has been told that it would not. So no hold is forgotten.
//
// Each request is a Step with one Status. It is Out from before it leaves until its lease ends, and no other is planned
// meanwhile. Conclude is the only way in which a step ends, or comes to be InDoubt.
//
// Every update says how much is to be held in all, so a request that reports no usage does no harm twice.
// The gateway therefore repeats a renewal or a release until it is answered, and undoes a reserve or an extend whose
// answer never comes. Only a charge stays in doubt, until its answer comes or the operator settles it.
package reservation
