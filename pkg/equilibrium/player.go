package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// player is a Type in score units: costs and cap are divided by 1 + preference,
// which leaves a CRRA bidder's choices as they were.
type player struct {
	cost      Distribution
	bidders   int
	count     float64 // bidders, as a float
	scale     float64 // 1 + preference
	power     float64 // 1 − risk aversion
	boldness  float64 // 1 / power
	low, high float64
	limit     float64 // the highest score allowed
	// On the way to a cold solution, flatness is the weight of a uniform density
	// mixed in, and squeeze maps a lengthened support back to the real one.
	flatness, squeeze float64
	// own is the type's Utility. On that way its markups are shrunk by bend.
	own  Utility
	bend float64
}

func (g Game) players(players []player) []player {
	players = players[:0]
	for _, t := range g.Types {
		p := player{
			cost: t.Cost, own: t.Utility, bend: 1, bidders: t.Bidders, count: float64(t.Bidders),
			squeeze: 1, scale: 1 + t.Preference, power: 1 - t.RiskAversion, boldness: 1 / (1 - t.RiskAversion), limit: math.Inf(1),
		}
		low, high := t.Cost.Support()
		p.low, p.high = low/p.scale, high/p.scale
		if g.HasReserve {
			p.limit = g.Reserve / p.scale
		}
		if t.Reserve > 0 {
			p.limit = min(p.limit, t.Reserve/p.scale)
		}
		players = append(players, p)
	}
	return players
}

// realCost returns where the type's own distribution is read for a cost in score units.
func (p *player) realCost(cost float64) float64 {
	return (p.high*(1-p.squeeze) + cost*p.squeeze) * p.scale
}

// eased turns that reading into the player's.
func (p *player) eased(cost, survival, density, slope float64) (_, _, _ float64) {
	uniform, rest, scale := p.flatness/(p.high-p.low), 1-p.flatness, p.scale*p.squeeze
	return rest*survival + uniform*(p.high-cost), rest*density*scale + uniform, rest * slope * scale * scale
}

// at is Distribution.At in score units, for a cost strictly inside the support.
func (p *player) at(cost float64) (survival, density, slope float64) {
	survival, density, slope = p.cost.At(p.realCost(cost))
	return p.eased(cost, survival, density, slope)
}

// tail returns the survival and the density at any cost.
func (p *player) tail(cost float64) (survival, density float64) {
	switch {
	case cost <= p.low:
		return 1, 0
	case cost >= p.high:
		return 0, 0
	}
	survival, density, _ = p.at(cost)
	return survival, density
}

func (p *player) survival(cost float64) float64 {
	survival, _ := p.tail(cost)
	return survival
}

// inside moves a cost into the support, which Newton's iterates may leave.
func (p *player) inside(cost float64) float64 {
	width := p.high - p.low
	return simd.Min(simd.Max(cost, p.low+1e-12*width), p.high-1e-7*width)
}

// mills returns survival over density, its derivative, and one over the density.
// The ratio goes on level below the support, and straight above it.
func (p *player) mills(cost float64) (ratio, slope, inverse float64) {
	survival, density, densitySlope := p.at(p.inside(cost))
	return p.millsFrom(cost, survival, density, densitySlope)
}

// millsFrom is mills, given the distribution at inside(cost).
func (p *player) millsFrom(cost, survival, density, densitySlope float64) (ratio, slope, inverse float64) {
	if floor := 1e-13 / (p.high - p.low) * survival; !(density > floor) {
		density, densitySlope = floor, 0
	}
	inverse = 1 / density
	ratio = survival * inverse
	slope = -1 - ratio*densitySlope*inverse
	if inside := p.inside(cost); cost > inside {
		slope = -ratio / (p.high - inside)
		ratio, inverse = slope*(cost-p.high), 0
	} else if cost < inside {
		slope = 0
	}
	return ratio, slope, inverse
}
