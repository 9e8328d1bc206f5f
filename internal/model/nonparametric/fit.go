package nonparametric

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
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
