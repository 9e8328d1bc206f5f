package exact

import (
	"errors"
	"math"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// outcome is what an auction is expected to bring. Wins and profits are each group's totals.
type outcome [6]float64

const winsAt, profitAt, paymentAt, lossAt = 0, 2, 4, 5

func (o *outcome) add(weight float64, other *outcome) {
	for i := range o {
		o[i] += weight * other[i]
	}
}

// outcomes needs findProfits.
func (b *auctions) outcomes() (all [simd.Width]outcome) {
	var found awards
	findAwards(b, &found)
	for l := range all {
		for k := range b.firms {
			all[l][winsAt+k], all[l][profitAt+k] = found.wins[k][l], b.firms[k][l]*b.chance[k][l]*b.profit[k][l]
		}
		all[l][paymentAt], all[l][lossAt] = found.payment[l], found.loss[l]
	}
	return all
}

// tables gives the outcomes of every lineup under observed rivals. A reserve acts on a project of some size as a
// limit on scores, so auctions are solved at a mesh of limits, and are linear between those.
type tables struct {
	class      *worldClass
	preference pair
	// limits runs from 0, where nobody bids, to where the limit no longer binds. atLimit is filled at need.
	limits  []float64
	atLimit [][]outcome
	regret  float64
	solver  observedRivals

	// open has the profits of the open games, and lower and upperShare say where each lies among the limits.
	open       observedRivals
	lower      [simd.Width]int
	upperShare lanes
}

const limitCells = 48

// fill sets the profits of e's games, which have the same firms.
func (t *tables) fill(c *worldClass, preference pair, limit *lanes, e *entry, certify bool) error {
	if t.class != c || t.preference != preference {
		t.class, t.preference, t.regret = c, preference, 0
		t.limits = append(placeMesh(t.limits, limitCells, c.location-c.width, c.width), 1.001*max(1, c.lonePrice))
		t.atLimit = make([][]outcome, len(t.limits))
		t.atLimit[0] = make([]outcome, len(c.lineups.terms.Cells))
		t.open.stride, t.open.cells = c.lineups.most[1]+1, numeric.Resize(t.open.cells, len(c.lineups.terms.Cells))
	}
	for l := range limit {
		at := min(sort.SearchFloat64s(t.limits, limit[l]), len(t.limits)-1)
		t.lower[l], t.upperShare[l] = at, 0
		if limit[l] < t.limits[at] {
			t.lower[l], t.upperShare[l] = at-1, (limit[l]-t.limits[at-1])/(t.limits[at]-t.limits[at-1])
		}
		if err := errors.Join(t.solve(t.lower[l], certify), t.solve(at, certify)); err != nil {
			return err
		}
		lower, upper, share := t.atLimit[t.lower[l]], t.atLimit[at], t.upperShare[l]
		for i := range int(e.firms[0][0]) + 1 {
			for cell := i * t.open.stride; cell <= i*t.open.stride+int(e.firms[1][0]); cell++ {
				for k := range 2 {
					t.open.cells[cell].total[k][l] = (1-share)*lower[cell][profitAt+k] + share*upper[cell][profitAt+k]
				}
			}
		}
	}
	return nil
}

func (t *tables) solve(at int, certify bool) error {
	if t.atLimit[at] != nil {
		return nil
	}
	c, limit := t.class, t.limits[at]
	if at == len(t.limits)-1 {
		limit = math.Inf(1)
	}
	if err := t.solver.solve(&c.costs, c.lineups, t.preference, limit); err != nil {
		return err
	}
	var solved []outcome
	for i := range t.solver.batches {
		all := t.solver.batches[i].outcomes()
		solved = append(solved, all[:]...)
		if certify {
			t.regret = max(t.regret, t.solver.batches[i].regret())
		}
	}
	table := make([]outcome, len(c.lineups.terms.Cells))
	for cell, terms := range c.lineups.terms.Cells {
		o := &table[cell]
		for _, term := range terms {
			o.add(term.weight, &solved[term.solved])
		}
		for k, firms := range c.lineups.terms.Entrants(cell) {
			o[profitAt+k] = t.solver.cells[cell].total[k][0]
			if firms == 1 && terms == nil && cell == (1-k)*t.open.stride+k {
				// A lone bidder whose cost is within the limit is paid that cost and its profit.
				highest := min(1, limit*(1+t.preference[k]))
				above, _ := c.of[k].at(highest)
				o[winsAt+k], o[paymentAt] = 1-above, o[profitAt+k]+highest*(1-above)-c.of[k].surplus(highest, 0)
			}
		}
	}
	t.atLimit[at] = table
	return nil
}

// expected weighs the lineups by e's chances.
func (t *tables) expected(e *entry) (all [simd.Width]outcome) {
	t.open.setOdds(e)
	for l := range all {
		for at, share := range []float64{1 - t.upperShare[l], t.upperShare[l]} {
			for i := 0; share > 0 && i < len(t.open.odds[0]); i++ {
				row, chance := t.atLimit[t.lower[l]+at][i*t.open.stride:], share*t.open.odds[0][i][l]
				for j := range t.open.odds[1] {
					all[l].add(chance*t.open.odds[1][j][l], &row[j])
				}
			}
		}
	}
	return all
}
