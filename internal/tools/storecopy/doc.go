// Package storecopy is "tollbridge store copy". It copies what any release has stored into one SQLite or PostgreSQL store.
//
// # What must hold
//
// A source is only read. Nothing is written to the target until every source has opened, and the target has proved unused.
//
// The target is marked before its first record, and no gateway opens a marked store. The mark goes only when two comparisons have
// passed: each item of each source is in the target, and each item of the target is in a source. So a source that changes
// meanwhile fails the copy, whether it gains, changes or loses a record.
//
// A copy keeps no place. One that resumes removes from the target what no source has, and then adds what is missing.
// That is right even if gateways have used the sources in between.
//
// Each pass holds one page at a time.
package storecopy
