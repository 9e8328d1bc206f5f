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
	shares    *shares
	rules     [][]chances
	moves     []int // the parameter of each
	menus     []familyMenus
	atoms     []movingAtom
	variances [equations]float64
	// meanPrices are by group, and so are the multiples of the entry cost that a winner is repaid.
	meanPrices []float64
	repaid     [][]float64
}

func (r *resample) newCostModel(theta []float64, s *shares) *costModel {
	m := &costModel{
		resample: r, shares: s, rules: r.delayRules(theta, r.OutcomePoints), variances: r.residualVariances(),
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
				m.menus[r.cells[g.cell].family].nodes[j].needed = true
			}
		}
		for j := 0; r.EntryCost > 0 && j < len(r.nodes); j++ {
			m.repaid[at][j], _ = entryMultiple(numeric.Indicator(g.solicited) * s.intensity[g.cell][j])
		}
	}
	return m
}

// residualVariances weight the equations against each other and against the
// prior. They are the variances within families, in the data themselves.
func (d *design) residualVariances() (variances [equations]float64) {
	count, mean := make([][equations]float64, len(d.families)+1), make([][equations]float64, len(d.families)+1)
	var within, overall, freedom [equations]float64
	add := func(family, equation int, value float64, squares *float64) { // Welford
		count[family][equation]++
		step := value - mean[family][equation]
		mean[family][equation] += step / count[family][equation]
		*squares += step * (value - mean[family][equation])
	}
	all, price := len(d.families), 0.0
	for i := range d.contracts {
		c, family := &d.contracts[i], d.familyOf(i)
		price += c.BasePrice / float64(len(d.contracts))
		for equation, value := range [equations]float64{c.BasePrice, c.BasePrice, c.Adjustment()} {
			if c.FixedPrice == (equation == lowPrices) {
				freedom[equation] += min(1, count[family][equation])
				add(family, equation, value, &within[equation])
				add(all, equation, value, &overall[equation])
			}
		}
	}
	for equation := range variances {
		variance := within[equation] / freedom[equation]
		if freedom[equation] < 10 {
			variance = overall[equation] / count[all][equation]
		}
		variances[equation] = max(variance, 1e-4*price*price)
	}
	return variances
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
			p, variance := m.basePrice(at), m.variances[highPrices]
			if g.fixedPrice {
				variance = m.variances[lowPrices]
			}
			m.addResidual(l, m.cells[g.cell].x, &p, m.meanPrices[at], count/variance)
		}
	}
	for i, count := range m.counts {
		if c := &m.contracts[i]; count > 0 && !c.FixedPrice {
			p := m.adjustment(theta, i)
			m.addResidual(l, m.families[m.familyOf(i)], &p, c.Adjustment(), count/m.variances[highAdjustments])
		}
	}
}

// fitCosts is step 3.
func (e *estimator) fitCosts(ctx context.Context, s *shares) error {
	logPrice, share := e.mean(func(c *contracts.Contract) float64 { return math.Log(c.BasePrice) }), e.meanShare(s)
	p := e.newPrior(span{e.lowCost.at, e.highNoChange.end})
	p.linear(e.lowCost, logPrice, 1, 1)
	p.quadratic(e.lowCost, share, 1, 1)
	p.linear(e.extraCost, logPrice-2.5, 1.5, 1.5)
	p.quadratic(e.extraCost, share, 6, 6)
	p.linear(e.tolerance, logPrice+3, 3, 1.5)
	p.single(e.penalty.at, logPrice-1, 1.5)
	for kind := range e.kinds {
		p.single(e.highNoChange.at+kind, 0, 0.75)
	}
	// A penalty limit too low to bind has no gradient, so the search starts at one that binds.
	p.start[e.penalty.at-p.free.at] = -1 / e.PriorScale
	riskAverse := slices.Clone(p.start)
	riskAverse[e.tolerance.at-p.free.at] = -1.2 / e.PriorScale
	return e.minimise(ctx, p, e.newCostModel(e.theta, s).loss, riskAverse, make([]float64, len(p.start)))
}
