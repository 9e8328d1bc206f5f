package maths

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Wherever two of its parts bid, a merged firm has the lower of their costs, so its survival is the product of
// theirs. Rivals know of it. It has the least risk aversion and the least preference of its parts.

// MergerRule is the status quo, or a merger.
type MergerRule struct {
	Merged bool
	// Saving is the share by which the merged firm's costs fall.
	Saving float64
}

// MergerInput is the input of MergerKind.
type MergerInput struct {
	Design *Design
	Draws  [][]float64
	Rules  []MergerRule
	// Auctions and Unit are as in a RulesInput.
	Auctions []int
	Unit     float64
	// Parts has, for each of Auctions, the sorted types of the merging firms that bid in it.
	Parts [][]int
	// LonePrices has, for each of Auctions, what a merged firm with no rival asks, as a share of the scale.
	LonePrices []float64
}

// Outcomes counts those of a cell: the means, the total in money, and each auction's payment in money.
func (input *MergerInput) Outcomes() int {
	return OutcomeCount(len(input.Design.Types)) + 1 + len(input.Auctions)
}

// MergerKind gives the outcomes of each rule under each draw. The merged firm's wins and profit count
// for the type whose risk aversion it has.
var MergerKind = grid.Register("first-price/merger", func(encoded []byte) (grid.Func, error) {
	input := new(MergerInput)
	if err := codec.Decode(encoded, input); err != nil {
		return nil, err
	}
	return input.evaluator(), nil
})

func (input *MergerInput) evaluator() grid.Func {
	l := NewLayout(input.Design)
	return func(ctx context.Context, draw, first int, cells []grid.Cell) error {
		p := NewPrimitives(l)
		if !p.moveTo(input.Draws[draw]) {
			return errOutOfRange
		}
		games := mergerGames{p, map[string]outcomes{}}
		size, weight := OutcomeCount(len(l.Types)), 1/float64(len(input.Auctions))
		for place := 0; place < len(input.Auctions) && ctx.Err() == nil; place++ {
			a := &l.Auctions[input.Auctions[place]]
			law := p.LawOf(p.x, a)
			u := law.Mean()
			for i := range cells {
				own, err := games.under(input.Rules[first+i], a, input.Parts[place], input.LonePrices[place]/u)
				if err != nil {
					cells[i].Err = err
					continue
				}
				out := cells[i].Outcomes
				outcomes(out[:size]).addScaled(weight, weight*input.Unit*u, own)
				out[size+1+place] = a.Scale * u * own[Payment]
				out[size] += out[size+1+place]
			}
		}
		return ctx.Err()
	}
}

// mergerGames keeps the outcomes at u = 1 of the games that one draw has needed.
type mergerGames struct {
	*Primitives
	solved map[string]outcomes
}

// under returns an auction's outcomes at u = 1. A firm with no rival is paid lonePrice, but no less than today's payment.
func (g mergerGames) under(rule MergerRule, a *Auction, parts []int, lonePrice float64) (outcomes, error) {
	if !rule.Merged || len(parts) < 2 {
		return g.solve(a, nil, 0)
	}
	out, err := g.solve(a, parts, rule.Saving)
	if err != nil || len(parts) < len(a.Types) {
		return out, err
	}
	today, err := g.solve(a, nil, 0)
	if err != nil {
		return nil, err
	}
	out = slices.Clone(out)
	rise := max(lonePrice, today[Payment]) - out[Payment]
	if g.Capped { // the reserve does not move with u
		rise = lonePrice - out[Payment]
	}
	out[Payment] += rise
	out[profit(g.leader(parts))] += rise
	return out, nil
}

func (g mergerGames) leader(parts []int) int {
	return slices.MinFunc(parts, func(j, k int) int { return cmp.Compare(g.RiskAversion(g.x, j), g.RiskAversion(g.x, k)) })
}

func (g mergerGames) solve(a *Auction, parts []int, saving float64) (outcomes, error) {
	key := fmt.Sprint(a.Lineup, a.shape(), parts, saving)
	if out, known := g.solved[key]; known {
		return out, nil
	}
	if !g.field(a.Lineup, a.shape()) {
		return nil, errOutOfRange
	}
	game, types := g.game, len(g.Types)
	if parts != nil {
		game.Types = append(slices.Clone(game.Types), g.game.Types[g.leader(parts)])
		firm, cost := &game.Types[types], &lowestOf{factor: 1 - saving}
		for _, k := range parts {
			game.Types[k].Bidders--
			firm.Preference, cost.parts = min(firm.Preference, g.Preferences[k]), append(cost.parts, &g.costs[k])
		}
		firm.Bidders, firm.Cost = 1, cost
		if len(parts) == len(a.Types) { // any price will do, since under replaces it
			game.Reserve, game.HasReserve = 1, true
		}
	}
	solution, err := g.solver.SolveNear(game, nil)
	if err != nil {
		return nil, err
	}
	out := make(outcomes, OutcomeCount(types))
	solution.Awards(func(award equilibrium.Award) {
		if award.Type == types {
			award.Type = g.leader(parts)
		}
		out.addAward(award)
	})
	out.rescale(1)
	g.solved[key] = out
	return out, nil
}

// lowestOf is the distribution of the lowest of independent costs on [0, 1], times a factor.
type lowestOf struct {
	parts  []equilibrium.Distribution
	factor float64
}

func (l *lowestOf) Support() (low, high float64) { return 0, l.factor }

// At applies the product rule to S, f = −S′ and f′, one part after another.
func (l *lowestOf) At(cost float64) (survival, density, slope float64) {
	survival = 1
	for _, part := range l.parts {
		s, f, g := part.At(min(cost/l.factor, 1))
		survival, density, slope = survival*s, density*s+survival*f, slope*s-2*density*f+survival*g
	}
	return survival, density / l.factor, slope / (l.factor * l.factor)
}
