package exact

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// lineups lists the auctions that are solved when entrants see each other, and how the rest follow from them.
type lineups struct {
	solved []counts
	// terms has the weights of solved auctions in each contested lineup that can arise.
	terms *maths.ByEntrants[[]term]
	most  counts
}

type term struct {
	solved int
	weight float64
}

// newLineups solves the lineups that were seen, and interpolates the rest between maths.Knots.
func newLineups(potential, seen []counts) *lineups {
	s := new(lineups)
	for _, firms := range potential {
		s.most = counts{max(s.most[0], firms[0]), max(s.most[1], firms[1])}
	}
	s.terms = maths.NewByEntrants[[]term](s.most)
	at, places := [2][]int{maths.Knots(s.most[0]), maths.Knots(s.most[1])}, map[counts]int{}
	place := func(n counts) int {
		if _, listed := places[n]; !listed {
			places[n], s.solved = len(s.solved), append(s.solved, n)
		}
		return places[n]
	}
	for _, n := range seen {
		if n[0]+n[1] > 1 {
			*s.terms.At(n) = []term{{place(n), 1}}
		}
	}
	for cell, terms := range s.terms.Cells {
		n := s.terms.Entrants(cell)
		within := func(firms counts) bool { return n[0] <= firms[0] && n[1] <= firms[1] }
		if terms != nil || n[0]+n[1] < 2 || !slices.ContainsFunc(potential, within) {
			continue
		}
		for i, first := range maths.KnotWeights(at[0], n[0]) {
			for j, second := range maths.KnotWeights(at[1], n[1]) {
				if first*second != 0 {
					s.terms.Cells[cell] = append(s.terms.Cells[cell], term{place(counts{at[0][i], at[1][j]}), first * second})
				}
			}
		}
	}
	return s
}

// observedRivals gives the profits of entrants who learn who else entered. It serves one project at a time.
type observedRivals struct {
	*lineups
	batches    []auctions
	logProfits []pair
	// cells has a row of stride lineups for each number of the first group.
	cells  []lineupProfits
	stride int

	// ways holds the binomial coefficients of the project's firms, and odds the chances of each number entering.
	ways [2][]float64
	odds [2][]lanes
	// byTotal holds the derivatives in each group's expected total profit.
	byTotal [2]lanes
}

// lineupProfits holds each group's total profit in one lineup.
type lineupProfits struct{ total, by [2]lanes }

// pascal holds the binomial coefficients, up to one firm more than data may have.
var pascal = func() (rows [maths.MostPotential + 2][]float64) {
	for n := range rows {
		rows[n] = numeric.Binomial(nil, n, 0.5)
		for i := range rows[n] {
			rows[n][i] = math.Ldexp(rows[n][i], n)
		}
	}
	return rows
}()

// solve finds the equilibria of the lineups, with no score above limit, and tabulates their profits.
func (o *observedRivals) solve(c *costs, s *lineups, preference pair, limit float64) error {
	o.lineups, o.stride = s, s.most[1]+1
	o.batches, o.logProfits = numeric.Resize(o.batches, simd.Blocks(len(s.solved))), o.logProfits[:0]
	for i := range o.batches {
		b, batch := &o.batches[i], s.solved[i*simd.Width:min(len(s.solved), (i+1)*simd.Width)]
		if err := c.solveLineups(b, batch, preference, limit); err != nil {
			return err
		}
		for l := range batch {
			o.logProfits = append(o.logProfits, pair{math.Log(b.profit[0][l]), math.Log(b.profit[1][l])})
		}
	}
	o.cells = numeric.Zeros(o.cells, len(s.terms.Cells))
	for cell, terms := range s.terms.Cells {
		if terms == nil {
			continue
		}
		for k, firms := range s.terms.Entrants(cell) {
			sum := 0.0
			for _, t := range terms {
				sum += t.weight * o.logProfits[t.solved][k]
			}
			o.cells[cell].total[k] = same(float64(firms) * math.Exp(sum))
		}
	}
	for k := range s.most {
		if cell := o.alone(k); cell != nil {
			cell.total[k] = same(max(leastProfit, c.of[k].surplus(min(c.lonePrice, limit*(1+preference[k])), 0)))
		}
	}
	return nil
}

// solveLineups solves up to eight. No bid passes the highest cost, 1, so the favoured set the top.
func (c *costs) solveLineups(b *auctions, batch []counts, preference pair, limit float64) error {
	for l := range simd.Width {
		n := batch[min(l, len(batch)-1)]
		b.top[l] = limit
		for k, firms := range n {
			b.firms[k][l], b.chance[k][l] = float64(firms), 1
			if firms > 0 {
				b.top[l] = min(b.top[l], 1/(1+preference[k]))
			}
		}
	}
	c.open(b, preference, !math.IsInf(limit, 1))
	if err := b.solve(c.tolerance); err != nil {
		return fmt.Errorf("%w, among the lineups %v", err, batch)
	}
	findProfits(b)
	return nil
}

// alone returns the cell of group k's lone bidder, or nil if the group never has a firm.
func (o *observedRivals) alone(k int) *lineupProfits {
	if o.most[k] == 0 {
		return nil
	}
	return &o.cells[(1-k)*o.stride+k]
}

// find returns the batch and the lane of a lineup that was seen.
func (o *observedRivals) find(n counts) (*auctions, int) {
	solved := (*o.terms.At(n))[0].solved
	return &o.batches[solved/simd.Width], solved % simd.Width
}

func (o *observedRivals) setOdds(e *entry) {
	for k := range o.ways {
		firms := int(e.firms[k][0])
		o.ways[k], o.odds[k] = pascal[firms], numeric.Resize(o.odds[k], firms+1)
	}
	findOdds(o, e)
}

func (o *observedRivals) expect(e *entry, _ float64) (float64, error) {
	o.setOdds(e)
	expectProfits(o, e)
	return 0, nil
}

// leastOdds keeps products clear of subnormal numbers.
const leastOdds = 1e-60

//simd:kernel
func findOddsGo(o *observedRivals, e *entry) {
	for k := range 2 {
		for l := range simd.Width {
			power := 1.0
			for i := range o.odds[k] {
				o.odds[k][i][l] = o.ways[k][i] * power
				power = simd.Max(power*e.chance[k][l], leastOdds)
			}
			power = 1
			for i := len(o.odds[k]) - 1; i >= 0; i-- {
				o.odds[k][i][l] *= power
				power = simd.Max(power*e.absent[k][l], leastOdds)
			}
		}
	}
}

// expectProfitsGo uses that an entrant's profit is its group's expected total over N·p, and that the derivative
// of an expectation in logit p_j is its covariance with n_j.
//
//simd:kernel
func expectProfitsGo(o *observedRivals, e *entry) {
	for l := range simd.Width {
		var total, withFirst, withSecond [2]float64
		first := 0.0
		for i := range o.odds[0] {
			row := o.cells[i*o.stride:]
			var sum, weighted [2]float64
			second := 0.0
			for j := range o.odds[1] {
				for k := range 2 {
					part := o.odds[1][j][l] * row[j].total[k][l]
					sum[k], weighted[k] = sum[k]+part, weighted[k]+part*second
				}
				second++
			}
			for k := range 2 {
				total[k] += o.odds[0][i][l] * sum[k]
				withFirst[k] += o.odds[0][i][l] * sum[k] * first
				withSecond[k] += o.odds[0][i][l] * weighted[k]
			}
			first++
		}
		for k := range 2 {
			inverse := 1 / (total[k] + tiny)
			e.profit[k][l] = (total[k] + tiny) / (simd.Max(e.firms[k][l], 1) * e.chance[k][l])
			e.elasticity[k][0][l] = withFirst[k]*inverse - e.firms[0][l]*e.chance[0][l]
			e.elasticity[k][1][l] = withSecond[k]*inverse - e.firms[1][l]*e.chance[1][l]
			e.elasticity[k][k][l] -= e.absent[k][l]
		}
	}
}

// seed takes a project's derivatives in its log profits.
func (o *observedRivals) seed(e *entry, byLogProfit *[2]lanes) {
	o.setOdds(e)
	for k := range o.byTotal {
		for l, by := range &byLogProfit[k] {
			o.byTotal[k][l] = by / (e.profit[k][l] * max(e.firms[k][l], 1) * e.chance[k][l])
		}
	}
	seedLineups(o)
}

//simd:kernel
func seedLineupsGo(o *observedRivals) {
	for l := range simd.Width {
		for i := range o.odds[0] {
			row := o.cells[i*o.stride:]
			for j := range o.odds[1] {
				for k := range 2 {
					row[j].by[k][l] += o.odds[0][i][l] * o.odds[1][j][l] * o.byTotal[k][l]
				}
			}
		}
	}
}

// reverse passes all seeds to the costs.
func (o *observedRivals) reverse(c *costs) {
	for cell, terms := range o.terms.Cells {
		for k := 0; terms != nil && k < 2; k++ {
			byLog := o.cells[cell].by[k].Sum() * o.cells[cell].total[k][0]
			for _, t := range terms {
				b, l := &o.batches[t.solved/simd.Width], t.solved%simd.Width
				if b.profit[k][l] > leastProfit {
					b.byProfit[k][l] += t.weight * byLog / b.profit[k][l]
				}
			}
		}
	}
	for i := range o.batches {
		o.batches[i].reverse(c.byMesh)
	}
	for k := range o.most {
		if cell := o.alone(k); cell != nil {
			by := cell.by[k].Sum()
			above, _ := c.of[k].at(c.lonePrice)
			c.of[k].surplus(c.lonePrice, by)
			c.byLonePrice += by * (1 - above)
		}
	}
}
