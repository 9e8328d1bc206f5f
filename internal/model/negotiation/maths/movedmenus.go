package maths

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// A menu is solved at the parameters, and with each of these moved a
// little. All other parameters act on it only through them.
const (
	unmoved = iota
	movedExtraCost
	movedTolerance
	movedPenalty
	movedNoChange // and one more for each further kind
	mostMoves     = movedNoChange + contracts.Kinds
	nudge         = 1e-5
)

// nodeMenu is a family's menu at one node. Prices are counted from the low cost.
type nodeMenu struct {
	lowCost                          float64
	odds, rent, highPrice, entryCost [mostMoves]float64
}

type familyMenus struct {
	nodes []nodeMenu
	// needed lists the nodes at which some contract has weight.
	needed  []int
	sellers [mostMoves]seller
	laws    [mostMoves]*outcomeLaw
}

func (m *costModel) solveMenus(theta []float64) {
	var moved [mostMoves][]float64
	for move, parameter := range m.moves {
		if moved[move] = slices.Clone(theta); move != unmoved {
			moved[move][parameter] += nudge
		}
	}
	var atoms, others []atom
	for f, x := range m.families {
		family := &m.menus[f]
		var meanChanges [mostMoves]chances
		for move := range m.moves {
			family.sellers[move], family.laws[move], meanChanges[move] = m.seller(moved[move], x), family.laws[unmoved], meanChanges[unmoved]
			if move == unmoved {
				family.laws[move] = m.outcomeLaw(theta, x)
				atoms, meanChanges[move] = family.laws[move].atoms(atoms[:0], m.rules)
				m.atoms = m.atoms[:0]
				for _, a := range atoms {
					m.atoms = append(m.atoms, movingAtom{high: a.high, difference: a.difference, gap: a.gap})
				}
			} else if move >= movedNoChange {
				family.laws[move] = m.outcomeLaw(moved[move], x)
				others, meanChanges[move] = family.laws[move].atoms(others[:0], m.rules)
				for i, a := range others {
					m.atoms[i].added[move-movedNoChange] = a.high - atoms[i].high
				}
			}
		}
		for block := range slices.Chunk(family.needed, simd.Width) {
			m.solveBlock(theta, x, family, block, &meanChanges)
		}
	}
}

// solveBlock solves a family's menus at up to eight nodes. It finds the odds roughly, and then takes one more step of
// Newton's method under every move.
func (m *costModel) solveBlock(theta, x []float64, family *familyMenus, block []int, meanChanges *[mostMoves]chances) {
	s := family.sellers[unmoved]
	sums := screenSums{leastTilt: s.leastTilt, leastUtility: s.limitUtility / s.tolerance}
	var searches [simd.Width]oddsSearch
	var done [simd.Width]bool
	for l, j := range block {
		menu, share := &family.nodes[j], m.nodes[j].share
		low, extra := m.initialCosts(theta, x, share)
		menu.lowCost, searches[l] = low, s.newOddsSearch(share, extra, menu.odds[unmoved])
		sums.odds[l] = searches[l].odds
	}
	for steps, left := 0, len(block); left > 0 && steps < mostOddsSteps; steps++ {
		sumScreens(&sums, m.atoms)
		for l := range block {
			if !done[l] {
				_, done[l] = searches[l].advance(sums.screen(s, l), sums.slope(s, l), roughStep)
				sums.odds[l] = searches[l].odds
				left -= int(numeric.Indicator(done[l]))
			}
		}
	}
	sumScreens(&sums, m.atoms)
	sumMoves(&sums, m.atoms)
	for l, j := range block {
		menu, share, slope := &family.nodes[j], m.nodes[j].share, sums.slope(s, l)
		for move, change := range meanChanges[:len(m.moves)] {
			at, extra := sums.screen(family.sellers[move], l), searches[l].extraCost
			if move == movedExtraCost {
				extra *= 1 + nudge
			} else if kind := move - movedNoChange; kind >= 0 {
				at = at.plus(s.tolerance, sums.addedValue[kind][l], sums.addedDeterrent[kind][l])
			}
			at = at.stepped(slope, share, extra)
			menu.odds[move], menu.rent[move], menu.highPrice[move] = at.odds, extra-at.deterrent, extra-at.value
			menu.entryCost[move] = m.EntryCost * (share*change.low + (1-share)*(extra+change.high))
		}
	}
}

// addRewards adds an outcome's expected reward under every move, to first order.
func (f *familyMenus) addRewards(sums []float64, odds *[mostMoves]float64, outcome *[mostMoves]atom) {
	s, tilt := &f.sellers[unmoved], odds[unmoved]*outcome[unmoved].gap
	if !(tilt > s.leastTilt) {
		for move := range sums {
			sums[move] += outcome[move].high * f.sellers[move].limit
		}
		return
	}
	level, slope := s.reward(odds[unmoved], outcome[unmoved].gap)/s.tolerance, 1/(1+tilt)
	for move := range sums {
		a := &outcome[move]
		sums[move] += a.high * f.sellers[move].tolerance * (level + slope*(odds[move]*a.gap-tilt))
	}
}
