// Package rest serves an HTTP API of any shape, and turns each request into a run of a Lua handler.
//
// The function restCall.answer has the steps of a call in order. Package front does each that knows no format.
//
// # What must hold
//
// A stranger learns nothing: authentication comes before any fault that tells of the routes.
//
// A REST caller goes by the status, and the gateway cannot add its words to a script's body. So it overrules a status that would be untrue,
// whether that is a handler's (result.go) or the one that on_error gives (problem.go).
package rest
