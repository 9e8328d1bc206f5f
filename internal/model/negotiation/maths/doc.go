// Package maths is the mathematics of the negotiation model of Kang and Miller: the buyer's menu and search, the
// five steps that estimate them, and what other rules lead to. Equation numbers are the paper's.
//
// For one project, menu.go gives the two contracts and search.go the search; solve.go joins them. For a sample,
// design.go groups the contracts and estimate.go runs the steps: outcomes.go, shares.go, sellercosts.go and
// solicitation.go. An economy is the model at some parameters, from which statistics.go and counterfactual.go read.
package maths
