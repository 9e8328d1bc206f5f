// Package maths is the mathematics of the first-price model: its parameters and priors (parameters.go), the
// likelihood and its gradient (likelihood.go), what a draw says of each bid (review.go), and the outcomes of other
// rules (rules.go). It registers the kinds of task that compute them. docs/first-price.md states the model.
package maths
