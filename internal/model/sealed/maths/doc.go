// Package maths is the mathematics that the models of sealed bids share: cost densities with their prior, the
// heavy tails of the common factor, and stray bids. Each comes with its derivatives.
package maths
