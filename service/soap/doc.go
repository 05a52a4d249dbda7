// Package soap serves SOAP over HTTP, and turns each call into a run of a Lua handler.
//
// # A call
//
// One goroutine carries a call from its first byte to its last. The function soapCall.answer has the steps in order:
// read the body, authenticate, select the operation, admit, check the arguments, and run the script once for its key.
// Package front does each step that knows no SOAP. A JSON call is translated at its two ends (json.go), and takes the same steps.
//
// # What must hold
//
// A stranger learns nothing: authentication comes before any fault that tells of the contract.
//
// A retry gets its first reply even after the contract or the script was edited. So a refusal by the contract
// gives way to a stored reply (replay.go).
//
// A response is written in full before any of it is sent. A result that XML cannot hold gives a fault, and never half a response.
package soap
