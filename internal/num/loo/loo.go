// Package loo estimates leave-one-out predictive density by Pareto-smoothed
// importance sampling (Vehtari, Gelman and Gabry 2017).
package loo

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// ReliableShape is the Pareto shape above which an estimate cannot be trusted.
const ReliableShape = 0.7

// Unit is the estimate for one left-out unit, such as an auction.
type Unit struct {
	// ELPD is the log predictive density of the unit given all the others.
	ELPD float64
	// Penalty is how much lower that is than with the unit left in. Its sum is
	// the effective number of parameters.
	Penalty float64
	// Shape is the Pareto k of the importance weights, or infinity if it cannot be fitted.
	Shape float64
}

// Estimate takes a unit's log likelihood under each draw of equally long chains.
func Estimate(chains [][]float64) Unit {
	logLikelihoods := slices.Concat(chains...)
	lowest := slices.Min(logLikelihoods)
	logWeights := make([]float64, len(logLikelihoods))
	for i, v := range logLikelihoods {
		logWeights[i] = lowest - v
	}
	shape := smooth(logWeights, tailLength(chains, slices.Max(logLikelihoods)))
	weighted := slices.Clone(logWeights)
	for i, v := range logLikelihoods {
		weighted[i] += v
	}
	elpd := logSumExp(weighted) - logSumExp(logWeights)
	return Unit{elpd, logSumExp(logLikelihoods) - math.Log(float64(len(logLikelihoods))) - elpd, shape}
}

// tailLength is longer for autocorrelated draws.
func tailLength(chains [][]float64, highest float64) int {
	likelihoods := make([][]float64, len(chains))
	for i, chain := range chains {
		for _, v := range chain {
			likelihoods[i] = append(likelihoods[i], math.Exp(v-highest))
		}
	}
	draws := float64(len(chains) * len(chains[0]))
	efficiency := sample.EffectiveSize(likelihoods) / draws
	if math.IsNaN(efficiency) {
		efficiency = 1
	}
	return int(math.Ceil(min(0.2*draws, 3*math.Sqrt(draws/efficiency))))
}

// smooth replaces the largest log weights, which end at 0, by the quantiles of
// a generalised Pareto distribution fitted to them. It returns that one's shape.
func smooth(logWeights []float64, length int) float64 {
	if length < 5 {
		return math.Inf(1)
	}
	order := make([]int, len(logWeights))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(logWeights[a], logWeights[b]) })
	tail := order[len(order)-length:]
	cutoff := math.Exp(logWeights[order[len(order)-length-1]])
	excesses := make([]float64, length)
	for i, draw := range tail {
		excesses[i] = math.Exp(logWeights[draw]) - cutoff
	}
	shape, scale := fitPareto(excesses)
	if math.IsNaN(shape) {
		return math.Inf(1)
	}
	for i, draw := range tail {
		probability := (float64(i) + 0.5) / float64(length)
		logWeights[draw] = min(0, math.Log(cutoff+scale*math.Expm1(-shape*math.Log1p(-probability))/shape))
	}
	return shape
}

// fitPareto is the estimator of Zhang and Stephens (2009) on sorted values,
// with the shape drawn towards 0.5 by a prior worth ten of them.
func fitPareto(sorted []float64) (shape, scale float64) {
	n := float64(len(sorted))
	shapeAt := func(rate float64) float64 {
		sum := 0.0
		for _, x := range sorted {
			sum += math.Log1p(-rate * x)
		}
		return sum / n
	}
	quartile := sorted[int(n/4+0.5)-1]
	rates := make([]float64, 30+int(math.Sqrt(n)))
	profile := make([]float64, len(rates))
	for j := range rates {
		rates[j] = 1/sorted[len(sorted)-1] + (1-math.Sqrt(float64(len(rates))/(float64(j)+0.5)))/(3*quartile)
		k := shapeAt(rates[j])
		profile[j] = n * (math.Log(-rates[j]/k) - k - 1)
	}
	rate, total := 0.0, logSumExp(profile)
	for j := range rates {
		rate += rates[j] * math.Exp(profile[j]-total)
	}
	shape = shapeAt(rate)
	return (n*shape + 5) / (n + 10), -shape / rate
}

func logSumExp(values []float64) float64 {
	largest, sum := slices.Max(values), 0.0
	for _, v := range values {
		sum += math.Exp(v - largest)
	}
	return largest + math.Log(sum)
}

// Total returns the sum of values over units, and its standard error.
func Total(values []float64) (sum, standardError float64) {
	n := float64(len(values))
	return n * sample.Mean(values), math.Sqrt(n * sample.Variance(values))
}

// Difference returns the Total of the paired differences of two fits' pointwise values.
func Difference(values, others []float64) (sum, standardError float64) {
	differences := slices.Clone(values)
	for unit, other := range others {
		differences[unit] -= other
	}
	return Total(differences)
}
