package nonparametric

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/bids"
	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/usage"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// design reads the clusters and strata, which are the data's last covariates.
func (s *study) design(data *bids.Dataset) (bootstrap.Design, error) {
	design, columns := bootstrap.Design{Units: len(data.Auctions)}, columnsFor(data, bids.ForModel)
	next := func(setting string) (labels []int) {
		if setting == "" {
			return nil
		}
		for _, a := range data.Auctions {
			labels = append(labels, int(a.Covariates[columns[0]]))
		}
		columns = columns[1:]
		return labels
	}
	design.Clusters = next(s.Cluster)
	design.Strata = next(s.Strata)
	if _, err := bootstrap.NewResampler(design, 0); err != nil {
		return design, usage.Errorf("%w; change --cluster or --strata", err)
	}
	return design, nil
}

// prepared is a run's data with its layout, its estimate and the plan of its bootstrap.
type prepared struct {
	*estimate
	data *bids.Dataset
	plan bootstrap.Plan
}

func (s *study) prepare(session model.Session) (*prepared, error) {
	p := &prepared{estimate: &estimate{}, plan: bootstrap.Plan{Seed: session.Seed(), Replicates: session.Replicates()}}
	if err := session.Data(&p.data); err != nil {
		return nil, err
	}
	m, err := s.Method.resolved(p.data.Scale)
	if err != nil {
		return nil, err
	}
	if p.plan.Design, err = s.design(p.data); err != nil {
		return nil, err
	}
	p.layout, err = newLayout(p.data, m)
	return p, err
}

// fitted is all that the report needs.
type fitted struct {
	*prepared
	curves    *curves
	result    *bootstrap.Result
	estimates []model.Estimate
	// outOfOrder counts the bids whose cost is clearly below that of a lower bid.
	outOfOrder int
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	p, err := s.prepare(session)
	if err != nil {
		return report.Document{}, err
	}
	f := &fitted{prepared: p}
	f.curves, f.estimate = p.addCurves()
	scalars, encoded := f.scalars(), codec.Encode(newInput(f.data, f.method))
	f.plan.Statistics = len(scalars) + len(f.types)*densityPoints + len(f.bids) - f.realBids
	if f.result, err = session.Bootstrap(ctx, "bootstrap", statisticsJob, f.plan, encoded); err != nil {
		return report.Document{}, err
	}
	for i, s := range scalars {
		f.estimates = append(f.estimates, model.Estimate{Name: s.name, Summary: f.result.Summary(i)})
	}
	if err := session.WriteEstimates(f.estimates); err != nil {
		return report.Document{}, err
	}
	intervals, err := f.bidIntervals(ctx, session, encoded)
	if err != nil {
		return report.Document{}, err
	}
	if err := session.WriteCSV("costs.csv", func(row model.Row) error { f.writeCosts(row, intervals); return nil }); err != nil {
		return report.Document{}, err
	}
	return f.document(), nil
}

// A replicate of every bid's cost is kept on disk, so there are only so many, of so many bids.
const (
	mostBidReplicates = 200
	mostIntervalBids  = 1_000_000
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
	row("auction", "bidder", "type", "bid", noun, "markup", noun+"_q2.5", noun+"_q97.5", "markup_q2.5", "markup_q97.5", "note")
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
			f.outOfOrder += int(indicator(outOfOrder[i]))
			markup := func(share float64) float64 { return max(0, f.sign*(b.Amount-share*scale)) }
			row(source.ID, b.Bidder, f.types[f.bids[i].kind], b.Amount, s.Estimate*scale, markup(s.Estimate), s.Lower*scale, s.Upper*scale,
				min(markup(s.Lower), markup(s.Upper)), max(markup(s.Lower), markup(s.Upper)), note)
		}
	}
}
