package maths

import (
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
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
	needed                           bool
	lowCost                          float64
	odds, rent, highPrice, entryCost [mostMoves]float64
}

type familyMenus struct {
	nodes   []nodeMenu
	sellers [mostMoves]seller
	laws    [mostMoves]*outcomeLaw
}

// movingAtom also has what each kind's move adds to its high-cost probability.
type movingAtom struct {
	atom
	added [contracts.Kinds]float64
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
					m.atoms = append(m.atoms, movingAtom{atom: a})
				}
			} else if move >= movedNoChange {
				family.laws[move] = m.outcomeLaw(moved[move], x)
				others, meanChanges[move] = family.laws[move].atoms(others[:0], m.rules)
				for i, a := range others {
					m.atoms[i].added[move-movedNoChange] = a.high - atoms[i].high
				}
			}
		}
		for j, n := range m.nodes {
			menu := &family.nodes[j]
			if !menu.needed {
				continue
			}
			low, extra := m.initialCosts(theta, x, n.share)
			rough := family.sellers[unmoved].bestScreen(n.share, extra, atoms, menu.odds[unmoved], roughStep)
			screens, slope := family.screensAt(rough.odds, m.atoms)
			for move, change := range meanChanges[:len(m.moves)] {
				extra := extra
				if move == movedExtraCost {
					extra *= 1 + nudge
				}
				s := screens[move].stepped(slope, n.share, extra)
				menu.lowCost, menu.odds[move], menu.rent[move], menu.highPrice[move] = low, s.odds, extra-s.deterrent, extra-s.value
				menu.entryCost[move] = m.EntryCost * (n.share*change.low + (1-n.share)*(extra+change.high))
			}
		}
	}
}

// screensAt is screenAt under every move, to first order, in one pass over the
// atoms. Those passes are most of the time of a fit.
func (f *familyMenus) screensAt(odds float64, atoms []movingAtom) (screens [mostMoves]screen, slope screen) {
	s := f.sellers[unmoved]
	var free, bound, first, second, third screen
	leastUtility := s.limitUtility / s.tolerance
	for i := range atoms {
		a := &atoms[i]
		value, deterrent := leastUtility, leastUtility // per unit of a.high added
		if tilt := odds * a.gap; tilt > s.leastTilt {
			marginal := 1 / (1 + tilt)
			utility, rise, shift := tilt*marginal, a.gap*marginal*marginal, (odds-tilt)*marginal*marginal
			free = free.plus(utility, a.high, a.difference)
			slope = slope.plus(rise, a.high, a.difference)
			value, deterrent = utility+shift, utility+shift*a.gap
		} else {
			bound = bound.plus(1, a.high, a.difference)
		}
		first = first.plus(a.added[0], value, deterrent)
		second = second.plus(a.added[1], value, deterrent)
		third = third.plus(a.added[2], value, deterrent)
	}
	for move, moved := range f.sellers {
		screens[move].odds = odds
		screens[move] = screens[move].plus(moved.tolerance, free.value, free.deterrent)
		screens[move] = screens[move].plus(moved.limitUtility, bound.value, bound.deterrent)
	}
	for kind, added := range [contracts.Kinds]screen{first, second, third} {
		screens[movedNoChange+kind] = screens[movedNoChange+kind].plus(s.tolerance, added.value, added.deterrent)
	}
	return screens, screen{1, s.tolerance * slope.value, s.tolerance * slope.deterrent}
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
