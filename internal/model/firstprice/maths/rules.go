package maths

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Rule is one way to run the auctions. The zero rule is the status quo.
type Rule struct {
	// Reserves has one for each type, as shares of the scale.
	Reserves    []float64
	SecondPrice bool
	// Extra is the type of a bidder who joins every auction.
	Extra       *int
	Preferences []float64
}

func (r *Rule) direction() []float64 {
	direction, highest := slices.Clone(r.Reserves), slices.Max(r.Reserves)
	for k := range direction {
		direction[k] /= highest
	}
	return direction
}

// SharesRay reports whether two rules can be evaluated from the same solves.
func (r *Rule) SharesRay(other *Rule) bool {
	return r.Reserves != nil && other.Reserves != nil && r.SecondPrice == other.SecondPrice && slices.Equal(r.direction(), other.direction())
}

type RulesInput struct {
	Design *Design
	Draws  [][]float64
	Rules  []Rule
	// Auctions are the ones to average over, and Unit what their scale counts as.
	Auctions []int
	Unit     float64
	// Rough halves the nodes of a ray, which is enough to rank reserves in a search.
	Rough bool
}

// RulesKind gives the outcomes of each rule under each draw. Its payments count
// nothing where there is no award, so another fallback price needs no new solves.
var RulesKind = grid.Register("first-price/rules", func(encoded []byte) (grid.Func, error) {
	input := new(RulesInput)
	if err := codec.Decode(encoded, input); err != nil {
		return nil, err
	}
	return input.evaluator(), nil
})

func (input *RulesInput) evaluator() grid.Func {
	l := NewLayout(input.Design)
	markets := l.markets(input.Auctions, input.Unit)
	fineness := rayNodes * l.Resolution
	if input.Rough {
		fineness /= 2
	}
	return func(ctx context.Context, draw, first int, cells []grid.Cell) error {
		p := l.spare.Get().(*primitives)
		defer l.spare.Put(p)
		if !p.moveTo(input.Draws[draw]) {
			return errOutOfRange
		}
		rules, done := input.Rules[first:], make([]bool, len(cells))
		for i := range cells {
			if done[i] {
				continue
			}
			var members []int
			for j := i; j < len(cells); j++ {
				if j == i || rules[i].SharesRay(&rules[j]) {
					members, done[j] = append(members, j), true
				}
			}
			p.evaluate(ctx, markets, rules, members, fineness, cells)
		}
		return ctx.Err()
	}
}

// evaluate fills the cells of one rule without reserves, or of several on one ray.
func (p *primitives) evaluate(ctx context.Context, markets []market, rules []Rule, members []int, fineness int, cells []grid.Cell) {
	var together []*Rule
	var totals []outcomes
	for _, j := range members {
		together, totals = append(together, &rules[j]), append(totals, cells[j].Outcomes)
	}
	var err error
	for i := 0; i < len(markets) && err == nil && ctx.Err() == nil; i++ {
		if together[0].Reserves == nil {
			err = p.addUnreserved(&markets[i], together[0], totals[0])
		} else {
			err = p.addReserved(&markets[i], together, fineness, totals)
		}
	}
	for _, j := range members {
		cells[j].Err = err
		// Interpolation may overshoot by a hair.
		for outcome, value := range cells[j].Outcomes {
			if !IsMoney(outcome) {
				cells[j].Outcomes[outcome] = math.Min(math.Max(value, 0), 1)
			}
		}
	}
}
