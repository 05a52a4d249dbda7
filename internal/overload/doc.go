// Package overload keeps a server's load to what it answers in time. A request that waits in the server's queue
// until it times out is in doubt. One that we turn away is not.
//
// A Gate gives each request a place, from before its step is written until it has its outcome.
// Two parts decide, and neither reads a clock or takes a lock: limit says how many places there are, and line who gets the next.
//
// # The limit
//
// By Little's law, a server that answers in a time L with N requests out does N/L a second. So N/L × target requests
// would be answered within the target. That is the limit. It needs no steps of trial and error, and it holds
// for replicas that share a server, since each sees the whole queue in its own L.
//
// The target lies a little above the base, which is the server's time without a queue. A slow server has a high base,
// and is not held back. The base is the lowest mean time seen. It rises only when fewer requests have not made the server quicker.
//
// A replica that starts during an overload takes the others' queue for the base, and adds to it. To undo that,
// all replicas drain the queue at the same moments of the wall clock, and measure the base again.
package overload
