package maths

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Forecast asks for ForecastTimes lowest bids of each letting under each draw, in money and given that somebody bids.
type Forecast struct {
	Design   *Design
	Draws    [][]float64
	Lettings []Prospect
	Seed     uint64
}

// Prospect is a letting to come.
type Prospect struct {
	// Auctions lists the design's copies of it, which differ in their potential bidders and are equally likely.
	Auctions []int
	// LoneBids, unless nil, are what a single bidder may ask, as shares of the scale.
	LoneBids []float64
}

// ForecastTimes is large because a letting's own luck matters more than the parameters, which need solves.
const ForecastTimes = 40

// Plan returns the grid's shape.
func (f *Forecast) Plan() grid.Plan {
	return grid.Plan{Draws: len(f.Draws), Settings: 1, Outcomes: len(f.Lettings) * ForecastTimes}
}

// Fill writes one draw's outcomes. let returns the log bids of a few lettings of an auction, which may have none.
func (f *Forecast) Fill(draw int, out []float64, let func(auction int, rng *rand.Rand) ([][2][]float64, error)) error {
	for i, prospect := range f.Lettings {
		rng, lowest := random.New(f.Seed, "entry forecast", draw, i), out[i*ForecastTimes:][:0]
		for tries := 0; len(lowest) < ForecastTimes && tries < 25*ForecastTimes; tries++ {
			auction := prospect.Auctions[rng.IntN(len(prospect.Auctions))]
			lettings, err := let(auction, rng)
			if err != nil {
				return err
			}
			for _, logBids := range lettings {
				all := slices.Concat(logBids[0], logBids[1])
				if len(all) == 0 || len(lowest) == ForecastTimes {
					continue
				}
				share := math.Exp(slices.Min(all))
				if len(all) == 1 && prospect.LoneBids != nil {
					share = sample.Quantile(prospect.LoneBids, rng.Float64())
				}
				lowest = append(lowest, share*f.Design.Auctions[auction].Scale)
			}
		}
		for len(lowest) < ForecastTimes {
			lowest = append(lowest, math.NaN())
		}
	}
	return nil
}

// ForecastJob draws from the log-normal bids.
var ForecastJob = grid.Register("entry/forecast", func(encoded []byte) (grid.Func, error) {
	f := new(Forecast)
	return func(ctx context.Context, draw, _ int, cells []grid.Cell) error {
		e, err := f.Design.economy(f.Draws[draw])
		if err != nil {
			return err
		}
		by, err := e.corrections(ctx)
		if err != nil {
			return err
		}
		profits := e.Profits(by)
		return f.Fill(draw, cells[0].Outcomes, func(auction int, rng *rand.Rand) ([][2][]float64, error) {
			m := &f.Design.Markets[f.Design.Auctions[auction].Market]
			if m.Potential == (Counts{}) {
				return nil, nil
			}
			logBids, err := e.DrawLogBids(m, profits, rng)
			return [][2][]float64{logBids}, err
		})
	}, codec.Decode(encoded, f)
})
