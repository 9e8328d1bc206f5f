package maths

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// ForecastInput is the input of ForecastKind.
type ForecastInput struct {
	// Design has an auction for each lineup that a letting may draw.
	Design   *Design
	Draws    [][]float64
	Lettings []Letting
	// Times is how often each letting is simulated under a draw.
	Times int
	Seed  uint64
}

// Letting is an auction that is yet to be held.
type Letting struct {
	Scale float64
	// Lineups are equally likely. Each is one of the design's auctions, or Lone.
	Lineups []int
	// LoneBids are what single bidders have asked, sorted, as shares of the scale. If there are none,
	// Pair is the design's auction of two bidders, of whose bids a lone bidder's is taken to be one.
	LoneBids []float64
	Pair     int
}

// Lone is the lineup of a single bidder, for whom the model has no equilibrium.
const Lone = -1

// ForecastKind gives, under each draw, the lowest bid of each letting in money, Times over.
var ForecastKind = grid.Register("first-price/forecast", func(encoded []byte) (grid.Func, error) {
	input := new(ForecastInput)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		return input.simulate(input.Draws[draw], random.New(input.Seed, "first-price forecast", draw, 0), cells[0].Outcomes)
	}, codec.Decode(encoded, input)
})

func (input *ForecastInput) simulate(x []float64, rng *rand.Rand, lowest []float64) error {
	type use struct {
		place int
		lone  bool
	}
	var uses []use
	held := *input.Design
	held.Auctions = nil
	for place := range lowest {
		l := &input.Lettings[place/input.Times]
		lineup := l.Lineups[rng.IntN(len(l.Lineups))]
		lone := lineup == Lone
		if lone && l.LoneBids != nil {
			lowest[place] = l.Scale * sample.Exceeded(l.LoneBids, rng.Float64())
			continue
		} else if lone {
			lineup = l.Pair
		}
		uses, held.Auctions = append(uses, use{place, lone}), append(held.Auctions, input.Design.Auctions[lineup])
	}
	return NewLayout(&held).Replicate(x, 1, rng, func(auction int, bids []float64) {
		if uses[auction].lone {
			bids = bids[:1]
		}
		lowest[uses[auction].place] = held.Auctions[auction].Scale * slices.Min(bids)
	})
}
