// Package sealed holds what the models of sealed bids share: first price, nonparametric and entry. Their common
// mathematics is in the subpackage maths.
package sealed
