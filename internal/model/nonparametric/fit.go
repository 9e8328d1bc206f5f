package nonparametric

import (
	"context"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// design reads the clusters and strata, which are the data's last covariates.
func (s *study) design(data *bids.Dataset) (bootstrap.Design, error) {
	design, columns := bootstrap.Design{Units: len(data.Auctions)}, maths.ColumnsFor(data, bids.ForModel)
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

// prepared is a run's method, its workers' input and the plan of its bootstrap. It holds no more of the
// data, since a local run's workers need the room.
type prepared struct {
	method maths.Method
	types  []string
	input  maths.Input
	plan   bootstrap.Plan
}

func (s *study) prepare(session model.Session) (p *prepared, err error) {
	p = &prepared{plan: bootstrap.Plan{Seed: session.Seed(), Replicates: session.Replicates()}}
	data := new(bids.Dataset)
	if err := session.Data(data); err != nil {
		return nil, err
	}
	if p.method, err = s.Method.resolved(data.Scale); err != nil {
		return nil, err
	}
	p.types, p.input = p.method.Types(data), maths.NewInput(data, p.method)
	p.plan.Design, err = s.design(data)
	return p, err
}

func (p *prepared) bidCount() int { return len(p.input.Packed.Kinds) }

// needs lists the auctions of each type.
func (p *prepared) needs() []bootstrap.Need {
	needs := make([]bootstrap.Need, len(p.types))
	for kind, name := range p.types {
		needs[kind].Name = "the bids of type " + name
	}
	kinds := p.input.Packed.Kinds
	for auction, size := range p.input.Packed.Sizes {
		for _, kind := range kinds[:size] {
			need := &needs[int(kind)%len(needs)]
			need.Units = append(need.Units, auction)
		}
		kinds = kinds[size:]
	}
	return needs
}

// fitted is all that the report needs.
type fitted struct {
	*prepared
	survey    *maths.Survey
	result    *bootstrap.Result
	estimates []model.Estimate
	// outOfOrder counts the bids whose cost is clearly below that of a lower bid.
	outOfOrder int
}

func (s *study) Fit(ctx context.Context, session model.Session) (d report.Document, _ error) {
	p, err := s.prepare(session)
	if err != nil {
		return d, err
	}
	f := &fitted{prepared: p}
	if f.survey, err = model.Call(ctx, session, "estimate", maths.SurveyJob, &f.input); err != nil {
		return d, err
	}
	f.input.Fit, f.plan.Statistics = &f.survey.Fit, f.survey.Statistics
	if f.result, err = f.resample(ctx, session); err != nil {
		return d, err
	}
	model.RestsOn(session, f.plan.Design, f.needs()...)
	for i, name := range f.survey.Names {
		f.estimates = append(f.estimates, model.Estimate{Name: name, Summary: f.result.Summary(i)})
	}
	if err := session.WriteEstimates(f.estimates); err != nil {
		return d, err
	}
	if err := f.writeCosts(ctx, session); err != nil {
		return d, err
	}
	return f.document(), nil
}

// resample gives the paper's estimator the input of format 1, so that a stored bootstrap goes on from its replicates.
func (f *fitted) resample(ctx context.Context, session model.Session) (*bootstrap.Result, error) {
	input := f.input
	if !f.method.Corrected && f.method.Factor == "" {
		data := new(bids.Dataset)
		if err := session.Data(data); err != nil {
			return nil, err
		}
		input = maths.InputOfFormat1(data, f.method)
	}
	return session.Bootstrap(ctx, "bootstrap", maths.StatisticsJob, f.plan, codec.Encode(input))
}
