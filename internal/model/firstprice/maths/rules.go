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
	// Relet, unless empty, lets an auction again if no bid is under its reserves.
	Relet Relet `cbor:",omitempty"`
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

// RulesInput is the input of RulesKind.
type RulesInput struct {
	Design *Design
	Draws  [][]float64
	Rules  []Rule
	// Auctions are the ones to average over, and Unit what their scale counts as.
	Auctions []int
	Unit     float64
	// Rough halves the nodes of a ray, which is enough to rank reserves in a search.
	Rough bool
	// Totals adds one outcome, the payment in the data's money summed over the auctions. EachAuction then adds its
	// parts. These count Fallback, a share of the scale, where there is no award.
	Totals      bool    `cbor:",omitempty"`
	EachAuction bool    `cbor:",omitempty"`
	Fallback    float64 `cbor:",omitempty"`
}

// RulesKind gives the outcomes of each rule under each draw. Its mean payments count
// nothing where there is no award, so another fallback price needs no new solves.
var RulesKind = grid.Register("first-price/rules", func(encoded []byte) (grid.Func, error) {
	input := new(RulesInput)
	if err := codec.Decode(encoded, input); err != nil {
		return nil, err
	}
	return input.evaluator(), nil
})

// Outcomes counts the outcomes of a cell.
func (input *RulesInput) Outcomes() int {
	count := OutcomeCount(len(input.Design.Types))
	switch {
	case input.EachAuction:
		return count + 1 + len(input.Auctions)
	case input.Totals:
		return count + 1
	}
	return count
}

func (input *RulesInput) evaluator() grid.Func {
	l := NewLayout(input.Design)
	markets := l.markets(input.Auctions, input.Unit)
	fineness := rayNodes * l.Resolution
	if input.Rough {
		fineness /= 2
	}
	return func(ctx context.Context, draw, first int, cells []grid.Cell) error {
		p := l.spare.Get().(*Primitives)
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
			p.evaluate(ctx, input, markets, rules, members, fineness, cells)
		}
		return ctx.Err()
	}
}

// evaluate fills the cells of one rule without reserves, or of several on one ray.
func (p *Primitives) evaluate(
	ctx context.Context, input *RulesInput, markets []market, rules []Rule, members []int, fineness int, cells []grid.Cell,
) {
	var together []*Rule
	var ledgers []ledger
	size := OutcomeCount(len(p.Types))
	for _, j := range members {
		all := cells[j].Outcomes
		parts := min(size+1, len(all))
		together = append(together, &rules[j])
		ledgers = append(ledgers, ledger{all[:size], all[size:parts], all[parts:], input.Fallback})
	}
	var err error
	for i := 0; i < len(markets) && err == nil && ctx.Err() == nil; i++ {
		if together[0].Reserves == nil {
			err = p.addUnreserved(&markets[i], together[0], &ledgers[0])
		} else {
			err = p.addReserved(&markets[i], together, fineness, ledgers)
		}
	}
	for _, j := range members {
		cells[j].Err = err
		// Interpolation may overshoot by a hair.
		for outcome, value := range cells[j].Outcomes[:size] {
			if !IsMoney(outcome) {
				cells[j].Outcomes[outcome] = math.Min(math.Max(value, 0), 1)
			}
		}
	}
}
