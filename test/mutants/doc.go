// Mutants makes deliberate mistakes in the code that decides about money, and reports those that no test notices.
//
// A mutant is one change to one condition, constant or statement. The seed puts all possible mutants in an order,
// and the first ones that compile are tried. Each meets the suites of tests in turn, cheapest first, until one fails.
//
// Compiling costs far more than most tests do. So the mutants share one build, in which each has its own copy of
// its function, and an environment variable chooses among them. That build also notes which tests reach each mutant's
// statement, and a mutant meets only those. A mutant outside any function gets a build of its own, and meets whole suites.
//
// The changed files reach the compiler through "go build -overlay". The checkout is never written to.
package main
