package maths

import "math"

// economy is the model at some parameters, over a sample's attributes.
type economy struct {
	*resample
	*shares
	theta    []float64
	supplies []supply
	menus    [][]menu // by family and node
}

// supply is what a family's sellers are like, whatever the share.
type supply struct {
	seller     seller
	atoms      []atom
	meanChange chances
}

func (l *layout) supply(theta, x []float64, rules [][]chances) supply {
	s := supply{seller: l.seller(theta, x)}
	s.atoms, s.meanChange = l.outcomeLaw(theta, x).atoms(nil, rules)
	return s
}

// menu is a project with the terms of its two contracts.
type menu struct {
	project
	screen
	initialCost, extraCost float64
}

// menu takes the entry cost as a share of the expected cost.
func (s *supply) menu(share, initialCost, extraCost, entryShare, guess float64) menu {
	m := menu{screen: s.seller.bestScreen(share, extraCost, s.atoms, guess, fineStep), initialCost: initialCost, extraCost: extraCost}
	m.project = project{
		share: share, lowCost: initialCost + s.meanChange.low, highCost: initialCost + extraCost + s.meanChange.high,
		rent: extraCost - m.deterrent, premium: s.seller.meanReward(m.odds, s.atoms) - m.value,
	}
	m.entryCost = entryShare * (share*m.lowCost + (1-share)*m.highCost)
	return m
}

func (r *resample) economy(theta []float64) *economy { return r.economyWith(theta, r.shares(theta)) }

func (r *resample) economyWith(theta []float64, s *shares) *economy {
	e := &economy{resample: r, shares: s, theta: theta}
	rules := r.delayRules(theta, r.OutcomePoints)
	for _, x := range r.families {
		sellers, menus, guess := r.supply(theta, x, rules), make([]menu, len(r.nodes)), 0.0
		for j, n := range r.nodes {
			low, extra := r.initialCosts(theta, x, n.share)
			menus[j] = sellers.menu(n.share, low, extra, r.EntryCost, guess)
			guess = menus[j].odds
		}
		e.supplies, e.menus = append(e.supplies, sellers), append(e.menus, menus)
	}
	return e
}

// buyer is one purchase, before the cost of soliciting is drawn.
type buyer struct {
	*menu
	intensity, searchCost float64
	// unexplained is set where the search would not pay even if it were free.
	// The search cost is then 0, and no policy lowers the intensity.
	unexplained                      bool
	solicitationMean, solicitationSD float64
}

// newBuyer is step 4, equation (32): the search cost that makes an intensity optimal.
func newBuyer(m *menu, intensity float64) buyer {
	cost := m.marginalSaving(intensity)
	return buyer{menu: m, intensity: intensity, searchCost: max(0, cost), unexplained: cost <= 0}
}

func (b *buyer) gain() float64 { return b.solicitingGain(b.intensity, b.searchCost) }

// soliciting is the chance of it, and its expected cost, which is NaN if the data cannot tell.
func (b *buyer) soliciting() (chance, cost float64) {
	if math.IsNaN(b.solicitationMean) {
		return 1, math.NaN()
	}
	return soliciting(b.gain(), b.solicitationMean, b.solicitationSD)
}

// eachBuyer visits every node of a cell.
func (e *economy) eachBuyer(c int, visit func(node int, density float64, b *buyer)) {
	x := e.cells[c].x
	base, sd := e.solicitation.value(e.theta, x), e.solicitationSD(e.theta)
	var b buyer
	for j, n := range e.nodes {
		b = newBuyer(&e.menus[e.cells[c].family][j], e.intensity[c][j])
		b.solicitationMean, b.solicitationSD = e.solicitation.withShare(e.theta, base, n.share), sd
		visit(j, e.density[c][j], &b)
	}
}
