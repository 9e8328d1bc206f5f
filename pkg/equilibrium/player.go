package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// player is a Type in score units: costs and cap are divided by 1 + preference,
// which leaves a CRRA bidder's choices as they were.
type player struct {
	cost         Distribution
	bidders      int
	count        float64 // bidders, as a float
	scale        float64 // 1 + preference
	power        float64 // 1 − risk aversion
	inversePower float64 // 1 / power
	low, high    float64
	limit        float64 // the highest score allowed
	// On the way to a cold solution, a uniform density is mixed in with uniformWeight,
	// and the support is lengthened: supportRatio is the real length over that one.
	uniformWeight, supportRatio float64
	// custom is the type's Utility. On that way, its margin is taken at markupShare of the markup and scaled back.
	custom      Utility
	markupShare float64
	// warped, unless nil, is cost. Scores are then in its coordinate, and scale is 1.
	warped *warped
}

func (g Game) players(players []player, w warp) []player {
	players = players[:0]
	for _, t := range g.Types {
		p := player{
			cost: t.Cost, custom: t.Utility, bidders: t.Bidders, count: float64(t.Bidders), scale: 1 + t.Preference,
			power: 1 - t.RiskAversion, inversePower: 1 / (1 - t.RiskAversion),
			limit: math.Inf(1), supportRatio: 1, markupShare: 1,
		}
		low, high := t.Cost.Support()
		if w.width > 0 {
			p.warped = &warped{warp{w.anchor * p.scale, w.width * p.scale}, t.Cost, low, high}
			p.cost, p.scale = p.warped, 1
		}
		p.low, p.high = p.coordinate(low), p.coordinate(high)
		if g.HasReserve {
			p.limit = p.coordinate(g.Reserve)
		}
		if t.Reserve > 0 {
			p.limit = min(p.limit, p.coordinate(t.Reserve))
		}
		players = append(players, p)
	}
	return players
}

// rivalsOf counts the type's bidders that a bidder faces, who is of this type or not.
func (p *player) rivalsOf(ownType bool) int {
	if ownType {
		return p.bidders - 1
	}
	return p.bidders
}

// realCost returns where the type's own distribution is read for a cost in score units.
func (p *player) realCost(cost float64) float64 {
	return (p.high*(1-p.supportRatio) + cost*p.supportRatio) * p.scale
}

// eased turns that reading into the player's.
func (p *player) eased(cost, survival, density, slope float64) (_, _, _ float64) {
	uniform, rest, scale := p.uniformWeight/(p.high-p.low), 1-p.uniformWeight, p.scale*p.supportRatio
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
