package nonparametric

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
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
	costs := model.Costs{Replicates: true, Write: func(row model.Row) error {
		f.writeRows(row, cells)
		return nil
	}}
	for i := range f.data.Auctions {
		costs.IDs = append(costs.IDs, f.data.Auctions[i].ID)
		costs.Winners = append(costs.Winners, f.method.Winner(f.data, &f.data.Auctions[i]))
	}
	if plan := in.MarkupsPlan(); plan.Draws > 0 {
		markups, err := session.Grid(ctx, "markups", maths.MarkupsJob, plan, encoded)
		if err != nil {
			return err
		}
		costs.Draws = plan.Draws
		costs.Markup = func(draw, auction int) float64 {
			return markups.At(draw, 0, auction) * f.data.ScaleOf(&f.data.Auctions[auction])
		}
	}
	return session.WriteCosts(costs)
}

func (f *fitted) writeRows(row model.Row, cells *grid.Result) {
	row.CostsHeader(f.method.Noun(), "note")
	written := 0
	for i := range f.data.Auctions {
		a := &f.data.Auctions[i]
		scale := f.data.ScaleOf(a)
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
