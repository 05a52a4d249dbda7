// Package faults is the fault simulation. It looks for ways in which the gateway loses track of money.
//
// One run has two or three real gateways in one process, on the fake clock of testing/synctest. They share an
// in-memory network and a store, both of which fail on demand. Around them stand a model of a charging system
// with its own ledger, users who retry, and an operator who edits the project, and who settles, reverses and
// reconciles by what the ledger shows.
//
// The run drives and observes the gateways only through SOAP, JSON, Diameter and the management API. The checker compares
// what they said with the model's ledger, and uses none of the product's code to judge an outcome.
//
// A fault strikes at a point: the nth write to the store, the nth request, or the end of the nth try.
// The search has two modes. One tries every fault and every pair of faults on a few small scripts. The other draws scripts and faults from a seed.
//
// The fake clock fixes time, but not the order of goroutines that wake at the same moment. Every message and every
// store operation therefore takes a short time of its own, drawn from the seed, and a seed nearly always gives the same run.
package faults
