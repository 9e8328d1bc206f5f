package equilibrium

import "math"

// At a stage, let type k have Mills ratio R, margin m = (score − cost)/(1 − η)
// and hazard u in t, let U = Σ n u, and let β be the score's slope. Then
//
//	cost slope = R u,  Σ cost slopes = element width,
//	u ≥ 0,  β ≥ m (U − u),  one of the two with equality.
//
// Newton's method takes the first-order condition as m = β/(U − u). That is linear
// in the costs and the score, while the form solved for u has a pole at m = 0,
// and margins are far smaller than the first steps when bidders are many.

// local is one type's state at one stage.
type local struct {
	mills, millsSlope float64
	margin            float64
	byScore, byCost   float64 // the margin's derivatives
	rate              float64 // u
	// implied is the margin that the rates imply, β/(U − u).
	implied        float64
	inverseDensity float64
}

// evaluate fills the locals of one stage and returns U.
func (w *newton) evaluate(e, stage int, locals []local) (total float64) {
	p, c := w.problem, w.curve
	values, slopes := w.values[e*c.size:][:c.size], c.slope[e*c.size:][:c.size]
	score := values[c.score()][stage]
	for k := range locals {
		l, player := &locals[k], &p.players[k]
		if p.out.has(k) {
			*l = local{}
			continue
		}
		cost := values[k][stage]
		l.margin, l.byScore, l.byCost = (score-cost)*player.boldness, player.boldness, -player.boldness
		if player.own != nil {
			l.margin, l.byScore, l.byCost = player.margin(score, cost)
		}
		if tiny := 1e-15 * p.span; math.Abs(l.margin) < tiny {
			l.margin = tiny
		}
		l.mills, l.millsSlope, l.inverseDensity = player.mills(cost)
		if k == p.lone && l.mills < 0 {
			l.mills, l.millsSlope = 0, 0
		}
		switch {
		case !c.mesh[e].active[stage].has(k):
			l.rate = 0
		case k == p.lone:
			l.rate = c.mesh[e].loneRate[stage]
		default:
			l.rate = slopes[k][stage] / l.mills
		}
		total += player.count * l.rate
	}
	return total
}

// chooseActive updates which types bid at a stage, as a primal-dual active-set
// step, and returns U for the new set.
func (w *newton) chooseActive(e, stage int, locals []local, total float64) float64 {
	p, element := w.problem, &w.curve.mesh[e]
	scoreSlope := w.curve.slope[(e+1)*w.curve.size-1][stage]
	was, now := element.active[stage], typeSet(0)
	for k := range locals {
		l := &locals[k]
		var bids bool
		switch {
		case k == p.lone && w.values[e*w.curve.size+k][stage] > p.end[k]-tailShare*p.span:
			bids = true
		case was.has(k) && !w.manner.permissive && p.lastRival(k, was):
			// One bidder alone also solves the conditions, with level bids, but is no equilibrium.
			bids = true
		case was.has(k):
			bids = w.curve.slope[e*w.curve.size+k][stage] > 0
		default:
			bids = l.margin > 0 && l.margin*total > scoreSlope
		}
		if bids {
			now |= only(k)
		}
	}
	if now &^= element.barred[stage]; now == was || now == 0 {
		return total
	}
	element.active[stage] = now
	w.flipped = true
	total = 0
	for k := range locals {
		if !now.has(k) {
			locals[k].rate = 0
		}
		total += p.players[k].count * locals[k].rate
	}
	return total
}

// lastRival reports whether at most one bidder would be left without type k.
func (p *problem) lastRival(k int, active typeSet) bool {
	bidders := 0
	for j := range p.players {
		if j != k && active.has(j) {
			bidders += p.players[j].bidders
		}
	}
	return bidders < 2
}

// coupling is the 2×2 system that gives U and β once each active u is replaced
// by U − β/m:  rivals·U − weights·β = …  and  mills·U − millsWeights·β = ….
type coupling struct{ rivals, weights, mills, millsWeights, inverse float64 }

func (p *problem) couple(locals []local, active typeSet) coupling {
	c := coupling{rivals: -1}
	for k := range locals {
		if l := &locals[k]; active.has(k) {
			weight := 1 / l.implied
			c.rivals += p.players[k].count
			c.weights += p.players[k].count * weight
			c.mills += l.mills
			c.millsWeights += l.mills * weight
		}
	}
	c.inverse = 1 / (c.weights*c.mills - c.rivals*c.millsWeights)
	return c
}

func (c *coupling) solve(first, second float64) (total, scoreSlope float64) {
	return (c.weights*second - c.millsWeights*first) * c.inverse, (c.rivals*second - c.mills*first) * c.inverse
}

// linearize writes the slopes that a stage asks for as an affine function of the
// change in its values. Row r of out is component r's slope and the last row the
// lone type's hazard; column c is the derivative in component c and the last
// column the constant.
func (w *newton) linearize(e, stage int, locals []local, total float64, out []float64) {
	p, element := w.problem, &w.curve.mesh[e]
	active, types := element.active[stage], len(locals)
	columns := types + 2
	scoreSlope := w.curve.slope[(e+1)*w.curve.size-1][stage]
	for k := range locals {
		l := &locals[k]
		l.implied = l.margin
		if scoreSlope > 0 && total > l.rate && !w.manner.product {
			l.implied = scoreSlope / (total - l.rate)
		}
	}
	system := p.couple(locals, active)
	var first, second float64
	clear(out)

	// First the direct effect of each value on u, held in the types' rows.
	totals, scoreSlopes := out[(types+1)*columns:][:columns], out[types*columns:][:columns]
	var byScoreFirst, byScoreSecond float64
	for k := range locals {
		if l := &locals[k]; active.has(k) {
			pull := (total - l.rate) / l.implied
			hold := pull * (l.margin - l.implied)
			out[k*columns+types+1] = hold
			first -= p.players[k].count * hold
			second -= l.mills * hold
			byScore, byCost := pull*l.byScore, pull*l.byCost
			out[k*columns+k], out[k*columns+types] = byCost, byScore
			totals[k], scoreSlopes[k] = system.solve(-p.players[k].count*byCost, -l.mills*byCost-l.millsSlope*l.rate)
			byScoreFirst -= p.players[k].count * byScore
			byScoreSecond -= l.mills * byScore
		}
	}
	totals[types], scoreSlopes[types] = system.solve(byScoreFirst, byScoreSecond)
	totals[types+1], scoreSlopes[types+1] = system.solve(first, element.width+second)

	for k := range locals {
		if active.has(k) {
			weight, row := 1/locals[k].implied, out[k*columns:][:columns]
			for c := range row {
				row[c] += totals[c] - scoreSlopes[c]*weight
			}
		}
	}
	if p.lone >= 0 {
		copy(totals, out[p.lone*columns:])
	}
	for k := range locals {
		if l := &locals[k]; active.has(k) {
			row := out[k*columns:][:columns]
			for c := range row {
				row[c] *= l.mills
			}
			row[k] += l.millsSlope * l.rate
		}
	}
}
