package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// maxExponent keeps utilities finite.
const maxExponent = 300

// bidder has CARA utility with γ = aversion or, given wealth, CRRA utility with η = aversion.
type bidder struct{ efficiency, aversion, wealth float64 }

// gain is the utility of a sure profit, scaled to have value 0 and slope 1 at no profit.
func (b bidder) gain(profit float64) float64 {
	switch {
	case b.aversion == 0:
		return profit
	case b.wealth == 0:
		return -math.Expm1(min(-b.aversion*profit, maxExponent)) / b.aversion
	}
	growth := math.Log1p(max(profit/b.wealth, -1+1e-12))
	if b.aversion == 1 {
		return b.wealth * growth
	}
	return b.wealth * math.Expm1(min((1-b.aversion)*growth, maxExponent)) / (1 - b.aversion)
}

// boldness is gain over its derivative: the margin of the first-order condition.
func (b bidder) boldness(profit float64) float64 {
	switch {
	case b.aversion == 0 || profit <= 0:
		return profit
	case b.wealth == 0:
		return math.Expm1(min(b.aversion*profit, maxExponent)) / b.aversion
	}
	return b.gain(profit) * math.Pow(1+profit/b.wealth, b.aversion)
}

// excess has the sign of boldness(profit) − wanted, and is nearly linear in profit.
func (b bidder) excess(profit, wanted float64) float64 {
	if b.wealth == 0 && b.aversion > 0 && wanted > 0 {
		return profit - math.Log1p(b.aversion*wanted)/b.aversion
	}
	return b.boldness(profit) - wanted
}

// Attitude gives a bidder of efficiency α the risk aversion Aversion·(α/Pivot)^Slope.
type Attitude struct{ Aversion, Pivot, Slope, Wealth float64 }

func (a Attitude) of(efficiency float64) bidder {
	b := bidder{efficiency, a.Aversion, a.Wealth}
	if a.Slope != 0 {
		b.aversion *= math.Pow(efficiency/a.Pivot, a.Slope)
	}
	return b
}

// population is the bidders of one auction, who are alike until they learn their efficiency.
type population struct {
	efficiency dist.Distribution
	Attitude
}

// below returns those whose efficiency is at most threshold.
func (p population) below(threshold float64) population {
	cut := new(dist.Below)
	cut.Set(p.efficiency, threshold)
	return population{cut, p.Attitude}
}
