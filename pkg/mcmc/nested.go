package mcmc

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// byMember reorders what members made in turn, so that each member's values lie together.
// The last turn may be cut short.
func byMember[T any](inTurn []T, members int) []T {
	ordered := make([]T, 0, len(inTurn))
	for member := range members {
		for i := member; i < len(inTurn); i += members {
			ordered = append(ordered, inTurn[i])
		}
	}
	return ordered
}

// nestedRHat compares superchains: groups of short chains that began at one point (Margossian,
// Hoffman, Sountsov, Riou-Durand, Vehtari and Gelman 2024). It is √(1 + B/W), where B is the variance of
// the superchains' means, and W the mean over superchains of the variance of their chains' means plus the
// mean variance within their chains. B holds whatever the chains remember of their starts, however short they are.
//
// Each half of the members of each of the chains is a superchain, and values are ordered byMember.
func nestedRHat(chains [][]float64, members int) float64 {
	var superMeans, spreads []float64
	for _, values := range chains {
		turns, longer := len(values)/members, len(values)%members
		if turns == 0 {
			return math.NaN()
		}
		means, variances := make([]float64, members), make([]float64, members)
		for member := range members {
			own := values[member*turns+min(member, longer):][:turns]
			if means[member] = sample.Mean(own); turns > 1 {
				variances[member] = sample.Variance(own)
			}
		}
		for _, first := range []int{0, members / 2} {
			last := first + members/2
			superMeans = append(superMeans, sample.Mean(means[first:last]))
			spreads = append(spreads, sample.Variance(means[first:last])+sample.Mean(variances[first:last]))
		}
	}
	return math.Sqrt(1 + sample.Variance(superMeans)/sample.Mean(spreads))
}
