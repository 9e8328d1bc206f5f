package maths

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The three equations of appendix E.2.
const (
	lowPrices = iota
	highPrices
	highAdjustments
	equations
)

// costModel is step 3's least squares.
type costModel struct {
	*resample
	shares  *shares
	rules   [][]chances
	moves   []int // the parameter of each
	menus   []familyMenus
	atoms   []movingAtom
	weights weights
	// meanPrices are by group, and so are the multiples of the entry cost that a winner is repaid.
	meanPrices []float64
	repaid     [][]float64
}

func (r *resample) newCostModel(theta []float64, s *shares) *costModel {
	m := &costModel{
		resample: r, shares: s, rules: r.delayRules(theta, r.OutcomePoints), weights: r.weights,
		moves: []int{0, r.extraCost.at, r.tolerance.at, r.penalty.at}, menus: make([]familyMenus, len(r.families)),
		meanPrices: make([]float64, len(r.groups)), repaid: r.byNode(len(r.groups)),
	}
	for kind := range r.kinds {
		m.moves = append(m.moves, r.highNoChange.at+kind)
	}
	for f := range m.menus {
		m.menus[f].nodes = make([]nodeMenu, len(r.nodes))
	}
	for i, g := range r.groupOf {
		m.meanPrices[g] += r.counts[i] * r.contracts[i].BasePrice / max(1, r.groupCounts[g])
	}
	for at, g := range r.groups {
		for j, weight := range s.posterior[at] {
			if weight >= negligible && r.groupCounts[at] > 0 {
				family := &m.menus[r.cells[g.cell].family]
				if i, listed := slices.BinarySearch(family.needed, j); !listed {
					family.needed = slices.Insert(family.needed, i, j)
				}
			}
		}
		for j := 0; r.EntryCost > 0 && j < len(r.nodes); j++ {
			m.repaid[at][j], _ = entryMultiple(numeric.Indicator(g.solicited) * s.intensity[g.cell][j])
		}
	}
	return m
}

// prediction is an expected price, with the sums from which its derivatives follow.
type prediction struct {
	moved [mostMoves]float64
	// byLowCost and byExtraCost are derivatives by each index's constant, share and share².
	byLowCost, byExtraCost [3]float64
}

func (p *prediction) add(weight, share, lowCost float64, rest *[mostMoves]float64) {
	for move, value := range rest {
		p.moved[move] += weight * value
	}
	low, extra := weight*lowCost, weight*(rest[movedExtraCost]-rest[unmoved])*(1/nudge)
	for power := range 3 {
		p.byLowCost[power] += low
		p.byExtraCost[power] += extra
		low, extra = low*share, extra*share
	}
}

func (m *costModel) addResidual(l *loss, x []float64, p *prediction, observed, weight float64) {
	slope := func(move int) float64 { return (p.moved[move] - p.moved[unmoved]) / nudge }
	m.lowCost.setRow(l.row, x, p.byLowCost[0], p.byLowCost[1:]...)
	m.extraCost.setRow(l.row, x, p.byExtraCost[0], p.byExtraCost[1:]...)
	m.tolerance.setRow(l.row, x, slope(movedTolerance))
	for move := movedPenalty; move < len(m.moves); move++ {
		l.row[m.moves[move]] = slope(move)
	}
	residual := p.byLowCost[0] + p.moved[unmoved] - observed
	l.value += weight * residual * residual / 2
	l.add(weight*residual, weight)
}

// negligible is a probability of a node that is not worth pricing.
const negligible = 1e-7

func (m *costModel) basePrice(at int) (p prediction) {
	g := m.groups[at]
	nodes, rentShares := m.menus[m.cells[g.cell].family].nodes, m.rentShares[g.offers]
	for j, weight := range m.shares.posterior[at] {
		if weight < negligible {
			continue
		}
		menu, repaid := &nodes[j], m.repaid[at][j]
		part, scale := &menu.highPrice, 1.0
		if g.fixedPrice {
			part, scale = &menu.rent, rentShares[j]
		}
		var rest [mostMoves]float64
		for move := range rest {
			rest[move] = scale*part[move] + repaid*menu.entryCost[move]
		}
		p.add(weight, m.nodes[j].share, menu.lowCost*(1+repaid*m.EntryCost), &rest)
	}
	return p
}

// adjustment is what a high-cost contract is expected to be paid on top, given
// its delays. Its cost changes are not seen, so they are integrated out.
func (m *costModel) adjustment(theta []float64, contract int) (p prediction) {
	family := &m.menus[m.familyOf(contract)]
	delayed, ratio := m.seenDelays(theta, &m.contracts[contract])
	var changes [1 << contracts.Kinds][mostMoves]atom
	var meanChange [mostMoves]float64
	for move := range m.moves {
		delays := family.laws[move].delayChances(delayed)
		for changed := range m.rules {
			c, size := family.laws[move].changeChances(delayed, changed)
			changes[changed][move] = newAtom(c.high, c.low*ratio*delays.low/delays.high)
			meanChange[move] += c.high * size
		}
	}
	for j, weight := range m.shares.posterior[m.groupOf[contract]] {
		if weight < negligible {
			continue
		}
		rest := meanChange
		for changed := range m.rules {
			family.addRewards(rest[:len(m.moves)], &family.nodes[j].odds, &changes[changed])
		}
		p.add(weight, m.nodes[j].share, 0, &rest)
	}
	return p
}

func (m *costModel) loss(theta []float64, l *loss) {
	m.solveMenus(theta)
	for at, g := range m.groups {
		if count := m.groupCounts[at]; count > 0 {
			p := m.basePrice(at)
			m.addResidual(l, m.cells[g.cell].x, &p, m.meanPrices[at], count*m.weights.prices[at])
		}
	}
	for i, count := range m.counts {
		if c := &m.contracts[i]; count > 0 && !c.FixedPrice {
			p := m.adjustment(theta, i)
			m.addResidual(l, m.families[m.familyOf(i)], &p, c.Adjustment(), count*m.weights.adjustments[i])
		}
	}
}

// toleranceSD is the penalty's width in the log of the risk tolerance.
const toleranceSD = 3

// toleranceCentre is the penalty's centre, as the log of a multiple of the price. At 90 prices sellers keep no rent.
// At 20, the penalty alone gives some to those of the projects with the greatest extra cost.
func (m Method) toleranceCentre() float64 {
	if m.NeutralPrior {
		return 4.5
	}
	return 3
}

func (e *estimator) costPrior(s *shares) *prior {
	logPrice, share := e.mean(func(c *contracts.Contract) float64 { return math.Log(c.BasePrice) }), e.meanShare(s)
	p := e.newPrior(span{e.lowCost.at, e.highNoChange.end})
	p.linear(e.lowCost, logPrice, 1, 1)
	p.quadratic(e.lowCost, share, 1, 1)
	p.linear(e.extraCost, logPrice-2.5, 1.5, 1.5)
	p.quadratic(e.extraCost, share, 6, 6)
	// Wide slopes would let noise give a rent to the few projects with the greatest extra cost.
	slopeSD := 1.5
	if e.NeutralPrior {
		slopeSD = 0.5
	}
	p.linear(e.tolerance, logPrice+e.toleranceCentre(), toleranceSD, slopeSD)
	p.single(e.penalty.at, logPrice-1, 1.5)
	for kind := range e.kinds {
		p.single(e.highNoChange.at+kind, 0, 0.75)
	}
	return p
}

// fitCosts is step 3.
func (e *estimator) fitCosts(ctx context.Context, s *shares) error {
	d := e.newDescent(e.costPrior(s), e.newCostModel(e.theta, s).loss)
	return e.descend(ctx, d, e.costStarts(d))
}
