// Package peer keeps Diameter connections open and carries requests over them.
//
// It does the work of n2svcd's DiameterApp. go-diameter's own client is not used: it cannot
// reconnect, correlate or fail over, answers no DPR, and does not verify certificates.
//
// # The parts
//
// A Client has the links of one DiameterApp. A link is one connection, dialled or accepted. Two state machines
// govern it, each with its RFC's names: the handshake (RFC 6733, section 5.6) and the watchdog (RFC 3539).
// A link takes requests only while the first is open and the second is OKAY. It has one writer, which sends
// all waiting requests in one write, and one reader.
//
// # A request
//
// Client.Do chooses a link (routing.go), queues the request (queue.go) and waits. It ends in exactly one Outcome:
//
//	NotCarriedOut  it was never written, or the answer proves that no server acted
//	Answered       the answer tells what the server did
//	Unknown        anything else
//
// # What must hold
//
// An answer goes only to the request whose Hop-by-Hop and End-to-End ids both match. So no caller gets another's answer.
//
// Once a try's outcome is Unknown, no later try makes it NotCarriedOut. A request that may have arrived
// is sent again only with retransmit, and then with the T flag. So nothing here debits twice.
//
// A request whose caller has given up is not written any more, and a link that fails ends with a reset.
// So nothing leaves long after an operator has looked for it. An answer that still comes goes to Request.Late.
package peer
