package nonparametric

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

func (f *fitted) writeCosts(ctx context.Context, session model.Session) error {
	in := f.input.Costs(f.plan, f.survey, f.result)
	encoded := codec.Encode(in)
	cells, err := session.Grid(ctx, "bid-intervals", maths.IntervalsJob, in.IntervalsPlan(), encoded)
	if err != nil {
		return err
	}
	plan, markups := in.MarkupsPlan(), new(grid.Result)
	if plan.Draws > 0 {
		if markups, err = session.Grid(ctx, "markups", maths.MarkupsJob, plan, encoded); err != nil {
			return err
		}
	}
	data := new(bids.Dataset)
	if err := session.Data(data); err != nil {
		return err
	}
	costs := model.Costs{
		Replicates: true, Draws: plan.Draws,
		Markup: func(draw, auction int) float64 {
			return markups.At(draw, 0, auction) * data.ScaleOf(&data.Auctions[auction])
		},
		Write: func(row model.Row) error {
			f.writeRows(row, data, cells)
			return nil
		},
	}
	for i := range data.Auctions {
		costs.IDs = append(costs.IDs, data.Auctions[i].ID)
		costs.Winners = append(costs.Winners, f.method.Winner(data, &data.Auctions[i]))
	}
	return session.WriteCosts(costs)
}

func (f *fitted) writeRows(row model.Row, data *bids.Dataset, cells *grid.Result) {
	row.CostsHeader(f.method.Noun(), "note")
	written := 0
	for i := range data.Auctions {
		a := &data.Auctions[i]
		scale := data.ScaleOf(a)
		for k := range a.Bids {
			b, cost, note := f.method.Best(a, k), maths.ReadCost(cells, written+k), ""
			switch {
			case math.IsNaN(cost.Estimate):
				note = "trimmed"
			case cost.Estimate < 0:
				note = "negative"
			case cost.OutOfOrder:
				note = "not monotone"
			}
			if cost.OutOfOrder {
				f.outOfOrder++
			}
			markup := func(share float64) float64 { return max(0, f.method.Sign()*(b.Amount-share*scale)) }
			one, other := markup(cost.Lower), markup(cost.Upper)
			row(a.ID, b.Bidder, f.types[b.Type%len(f.types)], b.Amount, cost.Estimate*scale, markup(cost.Estimate),
				cost.Lower*scale, cost.Upper*scale, min(one, other), max(one, other), note)
		}
		written += len(a.Bids)
	}
}
