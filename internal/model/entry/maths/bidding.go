package maths

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/auctionspec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// MostPotential bounds the potential bidders of a group.
const MostPotential = 100

// ByEntrants has a cell for every number of entrants of each group, from none to most.
type ByEntrants[T any] struct {
	most  Counts
	Cells []T
}

// NewByEntrants returns a table of zero cells.
func NewByEntrants[T any](most Counts) *ByEntrants[T] {
	return &ByEntrants[T]{most, make([]T, (most[0]+1)*(most[1]+1))}
}

func (t *ByEntrants[T]) index(n Counts) int { return n[0]*(t.most[1]+1) + n[1] }

// Entrants returns the lineup.
func (t *ByEntrants[T]) Entrants(index int) Counts {
	return Counts{index / (t.most[1] + 1), index % (t.most[1] + 1)}
}

// At returns a lineup's cell.
func (t *ByEntrants[T]) At(n Counts) *T { return &t.Cells[t.index(n)] }

// Award is what an auction is expected to bring. Wins and profit are totals of a group.
type Award struct {
	Wins, Profit Pair
	Payment      float64
	// loss is the winner's cost less the lowest cost among the entrants.
	loss float64
}

// Add adds weight times another award.
func (a *Award) Add(weight float64, b *Award) {
	for k := range a.Wins {
		a.Wins[k] += weight * b.Wins[k]
		a.Profit[k] += weight * b.Profit[k]
	}
	a.Payment += weight * b.Payment
	a.loss += weight * b.loss
}

// ProfitsPerEntrant shares each group's profit among its entrants.
func ProfitsPerEntrant(awards *ByEntrants[Award]) *ByEntrants[Pair] {
	profits := NewByEntrants[Pair](awards.most)
	for i, a := range awards.Cells {
		for k, n := range awards.Entrants(i) {
			profits.Cells[i][k] = max(0, a.Profit[k]) / float64(max(1, n))
		}
	}
	return profits
}

// Bidding is the second stage: entrants learn their costs and their number, and bid.
type Bidding struct {
	Cost       [2]dist.Distribution
	Preference Pair
	// Reserve is 0 if there is none.
	Reserve float64
}

// Game returns the auction of a lineup.
func (b *Bidding) Game(n Counts) equilibrium.Game {
	game := equilibrium.Game{Reserve: b.Reserve, HasReserve: b.Reserve > 0}
	for k, bidders := range n {
		game.Types = append(game.Types, equilibrium.Type{Bidders: bidders, Cost: b.Cost[k], Preference: b.Preference[k]})
	}
	return game
}

// ExpectedAward integrates over who wins, and with what cost.
func ExpectedAward(solution *equilibrium.Solution) (a Award) {
	solution.Awards(func(w equilibrium.Award) {
		a.Wins[w.Type] += w.Probability
		a.Profit[w.Type] += w.Probability * (w.Bid - w.Cost)
		a.Payment += w.Probability * w.Bid
	})
	return a
}

// Knots lists the numbers of entrants at which a fitted model's auctions are
// solved: every one up to five, then in steps of a half.
func Knots(most int) (at []int) {
	for n := 0; n < most; n = max(n+1, n*3/2*min(1, n/5)) {
		at = append(at, n)
	}
	return append(at, most)
}

// KnotWeights interpolates at n by a cubic in its logarithm.
func KnotWeights(at []int, n int) []float64 {
	weights := make([]float64, len(at))
	place, isKnot := slices.BinarySearch(at, n)
	if isKnot {
		weights[place] = 1
		return weights
	}
	first := min(place-2, len(at)-4)
	for i := first; i < first+4; i++ {
		weights[i] = 1
		for j := first; j < first+4; j++ {
			if j != i {
				weights[i] *= math.Log(float64(n)/float64(at[j])) / math.Log(float64(at[i])/float64(at[j]))
			}
		}
	}
	return weights
}

// tabulator solves the auctions of a fitted model. Each starts from its solution
// in the last table, so tables of similar rules should follow one another.
type tabulator struct {
	// certify makes it check the regret of every solution, and keep the largest.
	certify bool
	regret  float64

	solver equilibrium.Solver
	last   map[Counts]*equilibrium.Solution
}

// awards leaves the cells of fewer than two entrants at zero.
func (t *tabulator) awards(ctx context.Context, b *Bidding, most Counts) (*ByEntrants[Award], error) {
	at := [2][]int{Knots(most[0]), Knots(most[1])}
	awards, rule := NewByEntrants[Award](most), newCostRule(b.Cost, Pair{})
	for _, first := range at[0] {
		for _, second := range at[1] {
			n := Counts{first, second}
			if first+second < 2 {
				continue
			}
			solution, err := t.solve(b, n)
			if err != nil {
				return nil, fmt.Errorf("the auction of %d and %d bidders with preferences %g and %g: %w", first, second,
					b.Preference[0], b.Preference[1], err)
			}
			a := awards.At(n)
			if *a = ExpectedAward(solution); first > 0 && second > 0 {
				a.loss = max(0, a.Payment-a.Profit[0]-a.Profit[1]-rule.lowestCost(n))
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	fillBetweenKnots(awards, at)
	return awards, nil
}

func (t *tabulator) solve(b *Bidding, n Counts) (solution *equilibrium.Solution, err error) {
	if t.last == nil {
		t.last = map[Counts]*equilibrium.Solution{}
	}
	near, regret := t.last[n], 0.0
	for _, t.solver.Tolerance = range []float64{1e-5, 1e-6, 1e-7, 1e-4} {
		solution, err = t.solver.SolveNear(b.Game(n), near)
		if near = nil; err == nil && t.certify {
			if regret = solution.Regret(); !(regret < auctionspec.MaxRegret) {
				err = fmt.Errorf("its regret is %.2g", regret)
			}
		}
		if err == nil {
			t.last[n], t.regret = solution.Clone(), max(t.regret, regret)
			break
		}
	}
	return solution, err
}

// fillBetweenKnots interpolates along one group's count, then the other's. The
// cubics start at three entrants, so they never touch a lone bidder's cell.
func fillBetweenKnots(awards *ByEntrants[Award], at [2][]int) {
	for k := range at {
		for own := range awards.most[k] {
			if slices.Contains(at[k], own) {
				continue
			}
			for i, weight := range KnotWeights(at[k], own) {
				for other := 0; other <= awards.most[1-k] && weight != 0; other++ {
					to, from := Counts{other, other}, Counts{other, other}
					to[k], from[k] = own, at[k][i]
					awards.At(to).Add(weight, awards.At(from))
				}
			}
		}
	}
}

// costRule is a quadrature over scores, cost/(1 + preference), with each group's
// chance of a higher one at its nodes.
type costRule struct {
	low      float64
	weight   []float64
	survival [2][]float64
}

var ruleNodes, ruleWeights = numeric.Gauss(20)

func newCostRule(cost [2]dist.Distribution, preference Pair) *costRule {
	var ends []float64
	for k := range cost {
		low, high := cost[k].Support()
		ends = append(ends, low/(1+preference[k]), high/(1+preference[k]))
	}
	slices.Sort(ends)
	r := &costRule{low: ends[0]}
	for panel, from := range ends[:3] {
		width := ends[panel+1] - from
		for i, t := range ruleNodes {
			r.weight = append(r.weight, width*ruleWeights[i])
			for k := range cost {
				r.survival[k] = append(r.survival[k], dist.Survival(cost[k], (from+t*width)*(1+preference[k])))
			}
		}
	}
	return r
}

func (r *costRule) lowestCost(n Counts) float64 {
	sum := r.low
	for i, weight := range r.weight {
		sum += weight * numeric.Power(r.survival[0][i], n[0]) * numeric.Power(r.survival[1][i], n[1])
	}
	return sum
}

// secondPriceProfits returns an entrant's profit in a second-price auction with
// the same preference. It is the first-price profit if the groups are alike, is
// close to it otherwise, and is smooth in the costs and quick to compute.
func (b *Bidding) secondPriceProfits(most Counts) *ByEntrants[Pair] {
	rule, profits := newCostRule(b.Cost, b.Preference), NewByEntrants[Pair](most)
	nodes := len(rule.weight)
	var powers [2][]float64
	for k := range powers {
		powers[k] = slices.Repeat([]float64{1}, nodes*(most[k]+1))
		for i := nodes; i < len(powers[k]); i++ {
			powers[k][i] = powers[k][i-nodes] * rule.survival[k][i%nodes]
		}
	}
	weighted := make([]float64, nodes)
	for k := range powers {
		for own := 1; own <= most[k]; own++ {
			for i := range weighted {
				weighted[i] = (1 + b.Preference[k]) * rule.weight[i] * (1 - rule.survival[k][i]) * powers[k][(own-1)*nodes+i]
			}
			for other := max(0, 2-own); other <= most[1-k]; other++ {
				n := Counts{other, other}
				n[k] = own
				profits.At(n)[k] = numeric.Dot(weighted, powers[1-k][other*nodes:])
			}
		}
	}
	return profits
}
