package maths

import (
	"math"
	"sort"
)

// virtualCost is c + F(c)/f(c), ironed: a rising step function of cost.
type virtualCost struct {
	// Step i has levels[i] from edges[i] to edges[i+1].
	edges, levels []float64
}

// stepsPerKnot is how finely the quantile function is cut between its knots.
const stepsPerKnot = 8

// newVirtualCost takes sorted costs and their weights. The virtual cost is the
// slope of q·c(q) in the quantile q, and ironing takes that curve's convex
// minorant, so no density is needed. c(q) is linear between a few knots, since a
// rule tuned to every cost would look better on them than it is.
func newVirtualCost(costs, weights []float64) virtualCost {
	low, high, total := support(costs, weights)
	knots := []float64{low}
	pieces, seen := math.Ceil(1.5*math.Cbrt(total)), 0.0
	for i, weight := range weights {
		for seen += weight; float64(len(knots)) < pieces && seen >= total*float64(len(knots))/pieces; {
			knots = append(knots, costs[i])
		}
	}
	knots = append(knots, high)

	type corner struct{ quantile, cost float64 }
	slope := func(a, b corner) float64 { return (b.quantile*b.cost - a.quantile*a.cost) / (b.quantile - a.quantile) }
	hull := []corner{{0, low}}
	for step := range stepsPerKnot * (len(knots) - 1) {
		k, along := step/stepsPerKnot, float64(step%stepsPerKnot+1)/stepsPerKnot
		next := corner{float64(step + 1), (1-along)*knots[k] + along*knots[k+1]}
		for n := len(hull); n > 1 && slope(hull[n-2], hull[n-1]) >= slope(hull[n-1], next); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, next)
	}
	v := virtualCost{edges: []float64{low}}
	for i, c := range hull[1:] {
		v.edges, v.levels = append(v.edges, c.cost), append(v.levels, slope(hull[i], c))
	}
	return v
}

func (v virtualCost) step(cost float64) int {
	return min(sort.SearchFloat64s(v.edges[1:], cost), len(v.levels)-1)
}

// cutoff returns the highest cost whose level is below the given one.
func (v virtualCost) cutoff(level float64) float64 {
	return v.edges[sort.SearchFloat64s(v.levels, level)]
}

// optimalAward runs Myerson's auction: the lowest virtual cost wins if it is
// below the buyer's own cost, and is paid what makes the truth its best report.
// Bidders on one step draw lots, and the result is the mean over those.
func optimalAward(offers []offer, virtual []virtualCost, ownCost float64) award {
	level := func(o offer) float64 { return virtual[o.kind].levels[virtual[o.kind].step(o.cost)] }
	best := 0
	for i, o := range offers {
		if level(o) < level(offers[best]) {
			best = i
		}
	}
	winner, v := offers[best], virtual[offers[best].kind]
	if level(winner) >= ownCost {
		return award{kind: -1, payment: ownCost, cost: ownCost}
	}
	// The next level, and the rivals of the winner's own type who stand on it.
	next, onNext, costsOnNext := ownCost, 0.0, 0.0
	for i, o := range offers {
		if i != best && level(o) < next {
			next, onNext, costsOnNext = level(o), 0, 0
		}
		if i != best && level(o) == next && o.kind == winner.kind && next < ownCost {
			onNext, costsOnNext = onNext+1, costsOnNext+o.cost
		}
	}
	result := award{kind: winner.kind, payment: v.cutoff(next), cost: winner.cost}
	if onNext > 0 {
		width := v.edges[sort.SearchFloat64s(v.levels, next)+1] - result.payment
		if next == level(winner) {
			result.payment, result.cost = result.payment+width, (winner.cost+costsOnNext)/(1+onNext)
		} else {
			result.payment += width / (1 + onNext)
		}
	}
	result.payment = max(result.payment, result.cost)
	return result
}
