// Package bench holds the comparisons of `make bench` that need no package's
// internals, and the baselines that they run. docs/benchmarks.md gives the results.
package bench
