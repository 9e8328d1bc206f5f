package maths

import (
	"context"
	"errors"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Estimation writes a replicate's parameters, and then its ignorance of each.
var Estimation = bootstrap.Register("negotiation", func(encoded []byte) (bootstrap.Func, error) {
	var in Input
	if err := codec.Decode(encoded, &in); err != nil {
		return nil, err
	}
	d := newDesign(&in).follow(in.Guide)
	return func(ctx context.Context, replicate bootstrap.Replicate, out []float64) error {
		if replicate.Index == 0 {
			replicate.Random = nil
		}
		e, err := d.resample(replicate.Counts).estimate(ctx, replicate.Random)
		if err == nil {
			copy(out, slices.Concat(e.theta, e.ignorance))
		}
		return err
	}, nil
})

// Draw is the parameters of a replicate that did not fail. The first is the estimate.
type Draw struct {
	Replicate int
	Theta     []float64
}

// DrawsInput is the input of a grid over draws.
type DrawsInput struct {
	Data  Input
	Seed  uint64
	Draws []Draw
	Rules []Rule
	// Others, unless empty, are the contracts on which rules are evaluated, in place of each draw's resample.
	Others []contracts.Contract `cbor:",omitempty"`
}

// loadDraws returns what rebuilds a draw's economy on its own resample.
func loadDraws(encoded []byte) (*DrawsInput, func(draw int) *economy, error) {
	in := new(DrawsInput)
	if err := codec.Decode(encoded, in); err != nil {
		return nil, nil, err
	}
	if len(in.Others) > 0 {
		others := newDesign(&Input{Contracts: in.Others, Attributes: in.Data.Attributes, Method: in.Data.Method}).resample(nil)
		return in, func(draw int) *economy { return others.economy(in.Draws[draw].Theta) }, nil
	}
	d := newDesign(&in.Data)
	resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: len(d.contracts)}, in.Seed)
	return in, func(draw int) *economy {
		return d.resample(resampler.Replicate(in.Draws[draw].Replicate).Counts).economy(in.Draws[draw].Theta)
	}, err
}

// Tabulation writes a draw's statistics, and then each group's margin.
var Tabulation = grid.Register("negotiation/tables", func(encoded []byte) (grid.Func, error) {
	_, economyOf, err := loadDraws(encoded)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		e := economyOf(draw)
		copy(cells[0].Outcomes, append(e.statistics().values, e.margins()...))
		return nil
	}, err
})

// Evaluation writes the outcomes of rules under a draw. If there is room, the payment summed over the contracts
// follows, and then that of a contract in each cell. These count each contract once, whatever the draw.
var Evaluation = grid.Register("negotiation/rules", func(encoded []byte) (grid.Func, error) {
	in, economyOf, err := loadDraws(encoded)
	return func(ctx context.Context, draw, first int, cells []grid.Cell) error {
		e := economyOf(draw)
		for i := 0; i < len(cells) && ctx.Err() == nil; i++ {
			out, payments := e.outcomesByCell(in.Rules[first+i])
			total := 0.0
			for _, g := range e.groupOf {
				total += payments[e.groups[g].cell]
			}
			copy(cells[i].Outcomes, slices.Concat(out[:], []float64{total}, payments))
			if !finite(out[OutTotal] + total) {
				cells[i].Err = errors.New("the expected cost is not finite")
			}
		}
		return ctx.Err()
	}, err
})
