package equilibrium

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
)

// A heavy tail puts most of a distribution in a sliver of its support, where an error that is small beside the
// support is larger than the bids. Such a game is solved in the coordinate
//
//	x = asinh((score − anchor)/width),
//
// which is linear where costs are dense and logarithmic in the tails. It is the same for costs and scores and for all
// types, so the game in x is again a first-price auction, of bidders whose utility is no power of their markup in x.

// warp is that change of coordinate. The zero value is none.
type warp struct{ anchor, width float64 }

// findWarp returns the warp that suits the most concentrated of a game's heavy-tailed types, if it has any.
func (g Game) findWarp() (w warp) {
	for _, t := range g.Types {
		// A fit's costs are never warped: it solves millions of games, which must start warm and run in vectors.
		if _, fitted := t.Cost.(*dist.Tilted); fitted || t.Bidders == 0 {
			continue
		}
		own, scale := densestPart(t.Cost), 1+t.Preference
		if own.width > 0 && (w.width == 0 || own.width/scale < w.width) {
			w = warp{own.anchor / scale, own.width / scale}
		}
	}
	return w
}

// densestPart halves the support, always keeping the likelier half, down to where the density is about level. The
// tail is heavy if 40% of the probability lies in 1/128 of the support; other distributions cost two or three readings.
func densestPart(d Distribution) warp {
	low, high := d.Support()
	from, to, aboveFrom, aboveTo := low, high, 1.0, 0.0
	for halvings := 1; halvings < 200; halvings++ {
		middle, before := (from+to)/2, aboveFrom-aboveTo
		if above, _, _ := d.At(middle); aboveFrom-above >= above-aboveTo {
			to, aboveTo = middle, above
		} else {
			from, aboveFrom = middle, above
		}
		mass := aboveFrom - aboveTo
		if halvings <= 7 && !(mass >= 0.4) {
			return warp{}
		}
		if mass < 1e-4 || mass < 0.25 && mass < 0.55*before || to-from < 1e-9*math.Abs(middle) {
			break
		}
	}
	switch {
	case from == low:
		return warp{low, to - from}
	case to == high:
		return warp{high, to - from}
	}
	return warp{(from + to) / 2, to - from}
}

// warped is a type's distribution of costs in the coordinate x. Its anchor and width are in the type's money.
type warped struct {
	warp
	of        Distribution
	low, high float64 // in money
}

func (w *warped) money(x float64) float64          { return w.anchor + w.width*math.Sinh(x) }
func (w *warped) coordinate(money float64) float64 { return math.Asinh((money - w.anchor) / w.width) }

// markup is money(score) − money(cost), without the cancellation.
func (w *warped) markup(score, cost float64) float64 {
	return 2 * w.width * math.Cosh((score+cost)/2) * math.Sinh((score-cost)/2)
}

func (w *warped) Support() (low, high float64) { return w.coordinate(w.low), w.coordinate(w.high) }

func (w *warped) At(x float64) (survival, density, slope float64) {
	offset, stretch := w.width*math.Sinh(x), w.width*math.Cosh(x)
	survival, density, slope = w.of.At(min(max(w.anchor+offset, w.low), w.high))
	return survival, density * stretch, slope*stretch*stretch + density*offset
}

// money returns the bid or cost that a type has at a coordinate of the curve.
func (p *player) money(x float64) float64 {
	if p.warped != nil {
		return p.warped.money(x)
	}
	return x * p.scale
}

// coordinate is the inverse of money.
func (p *player) coordinate(money float64) float64 {
	if p.warped != nil {
		return p.warped.coordinate(money)
	}
	return money / p.scale
}

// stretch is the derivative of money.
func (p *player) stretch(x float64) float64 {
	if p.warped != nil {
		return p.warped.width * math.Cosh(x)
	}
	return p.scale
}

// markup is the bid less the cost, in money or a fixed multiple of it.
func (p *player) markup(score, cost float64) float64 {
	if p.warped != nil {
		return p.warped.markup(score, cost)
	}
	return score - cost
}
