// Package mcmc samples a log density that is a sum of blocks, on one core or
// over a cluster, with the same draws either way.
//
// A [Model] gives the density, [Register] makes it a kind of job, and [Read] turns
// that job's snapshot into draws. [Summarize] diagnoses any chains.
//
// A job (job.go) goes through these stages:
//
//  1. It climbs to a mode and measures the curvature there (mode.go, newton.go, curvature.go).
//  2. It surveys the density for other regions of mass, behind a valley (survey.go, climb.go,
//     shells.go). If there are any, the chains run on all of them folded into one (fold.go).
//  3. It warms the chains up in windows, and pools what they learn at each window's end (warmup.go).
//  4. It samples: by nuts.go, by metropolis.go, or along a learned likeness of the density
//     (surrogate.go, training.go, path.go, guided.go). population.go and member.go run many short chains.
//  5. It tests the draws (stopping.go, diagnostics.go, nested.go), and audits them for mass that
//     they have missed (audit.go, evidence.go). If some is missing, it goes back to stage 3.
//
// Three rules keep the bits the same on any workers and across any interruption. Random
// streams are keyed by seed, chain and iteration. Blocks are added in order. And chains
// meet only at fixed iterations: measured times steer where work runs, never what it computes.
package mcmc
