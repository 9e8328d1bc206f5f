package nonparametric

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// bidIntervals returns each bid's cost or value as a share of its scale.
func (f *fitted) bidIntervals(ctx context.Context, session model.Session, encoded []byte) ([]bootstrap.Summary, error) {
	plan := f.plan
	plan.Replicates, plan.Statistics = min(plan.Replicates, mostBidReplicates), f.realBids
	intervals := make([]bootstrap.Summary, f.realBids)
	if plan.Replicates == 0 || f.realBids > mostIntervalBids {
		for i := range intervals {
			intervals[i] = bootstrap.Summarize(f.sign*f.costs[i]*f.factor(int(f.bids[i].auction)), nil)
		}
		return intervals, nil
	}
	cellsPlan, encoded := plan.Grid(encoded)
	cells, err := session.Grid(ctx, "bid-intervals", grid.Kind(costsJob), cellsPlan, encoded)
	if err != nil {
		return nil, err
	}
	result, err := bootstrap.Read(cells)
	for i := 0; err == nil && i < len(intervals); i++ {
		if intervals[i] = result.Summary(i); math.IsNaN(intervals[i].Estimate) {
			intervals[i] = bootstrap.Summarize(math.NaN(), nil)
		}
	}
	return intervals, err
}

func (f *fitted) writeCosts(row model.Row, intervals []bootstrap.Summary) {
	noun, outOfOrder := f.noun(), f.findOutOfOrder(intervals)
	row.CostsHeader(noun, "note")
	for a, source := range f.data.Auctions {
		scale, sourceBids := f.data.ScaleOf(&source), slices.Clone(source.Bids)
		if f.HighestWins {
			slices.Reverse(sourceBids)
		}
		for k, b := range sourceBids {
			i := f.auctions[a].first + k
			s, note := intervals[i], ""
			switch {
			case math.IsNaN(s.Estimate):
				note = "trimmed"
			case s.Estimate < 0:
				note = "negative"
			case outOfOrder[i]:
				note = "not monotone"
			}
			f.outOfOrder += int(numeric.Indicator(outOfOrder[i]))
			markup := func(share float64) float64 { return max(0, f.sign*(b.Amount-share*scale)) }
			row(source.ID, b.Bidder, f.types[f.bids[i].kind], b.Amount, s.Estimate*scale, markup(s.Estimate), s.Lower*scale, s.Upper*scale,
				min(markup(s.Lower), markup(s.Upper)), max(markup(s.Lower), markup(s.Upper)), note)
		}
	}
}
