// Package front has what every HTTP service needs, and knows no format of message.
//
// A Listener is a port, with its limit of connections. A Server has a port's users, tokens, limits and access log.
// For each call a service begins a Request, and takes it through these steps:
//
//  1. ReadBody, within the limits of size. It checks the Authorization header first.
//  2. Accept, with the caller that this header or the service itself has found.
//  3. Admit, which holds the caller to its limits until Leave.
//  4. RunOnce for a request with a replay key, or else RunUnkeyed. Failure words the fault for a script that has failed.
//  5. Finish, and then Respond.
//
// A step that does not pass gives a Refusal, which the service writes in its own form.
//
// # What must hold
//
// A refusal with 503 or 429 says that this try moved nothing.
//
// A refusal for a script that has run says what became of its payments, and takes that from the call's log alone.
package front
