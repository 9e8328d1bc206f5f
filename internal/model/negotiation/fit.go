package negotiation

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

const drawsValue = "draws"

func (s *study) input(session model.Session) (in maths.Input, err error) {
	err = session.Data(&in)
	in.Method = s.Method
	return in, err
}

// fitted is a finished fit, as its report needs it.
type fitted struct {
	*maths.Outline
	maths.Input
	parameters *bootstrap.Result
	names      []string // of the statistics
	tables     *grid.Result
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	in, err := s.input(session)
	if err != nil {
		return report.Document{}, err
	}
	f := &fitted{Outline: maths.NewOutline(&in), Input: in}
	f.parameters, err = session.Bootstrap(ctx, "bootstrap", maths.Estimation, bootstrap.Plan{
		Design: bootstrap.Design{Units: len(in.Contracts)}, Seed: session.Seed(), Replicates: session.Replicates(), Statistics: 2 * len(f.Parameters),
	}, codec.Encode(in))
	if err != nil {
		return report.Document{}, err
	}
	draws := f.draws()
	f.names = f.Statistics(draws[0].Theta)
	f.tables, err = session.Grid(ctx, "tables", maths.Tabulation, grid.Plan{Draws: len(draws), Settings: 1, Outcomes: len(f.names) + f.Groups},
		codec.Encode(maths.DrawsInput{Data: in, Seed: session.Seed(), Draws: draws}))
	if err != nil {
		return report.Document{}, err
	}
	return f.document(), errors.Join(session.Save(drawsValue, draws), session.WriteEstimates(f.estimates()), session.WriteCSV("costs.csv", f.writeCosts))
}

func (f *fitted) draws() []maths.Draw {
	draws := make([]maths.Draw, 1+f.parameters.Replicates)
	for p := range f.Parameters {
		for i, value := range append([]float64{f.parameters.Estimate(p)}, f.parameters.Values(p)...) {
			draws[i].Replicate, draws[i].Theta = i, append(draws[i].Theta, value)
		}
	}
	return slices.DeleteFunc(draws, func(d maths.Draw) bool { return math.IsNaN(d.Theta[0]) })
}

func (f *fitted) outcome(at int) bootstrap.Summary {
	values := f.tables.Outcome(0, at)
	return bootstrap.Summarize(values[0], values[1:])
}

func (f *fitted) of(statistic string) bootstrap.Summary {
	return f.outcome(slices.Index(f.names, statistic))
}

func (f *fitted) estimates() (estimates []model.Estimate) {
	for _, p := range maths.Primitives {
		estimates = append(estimates, model.Estimate{Name: p.Name, Summary: f.of(p.Name)})
	}
	for p, name := range f.Parameters {
		estimates = append(estimates, model.Estimate{Name: name, Summary: f.parameters.Summary(p)})
	}
	return estimates
}

func (f *fitted) writeCosts(row model.Row) error {
	margins := make([]bootstrap.Summary, f.Groups)
	for g := range margins {
		margins[g] = f.outcome(len(f.names) + g)
	}
	row.CostsHeader("cost")
	for i, c := range f.Contracts {
		margin, price, kind := margins[f.GroupOf[i]], c.BasePrice, "high"
		if c.FixedPrice {
			kind = "low"
		}
		row(c.ID, c.Seller, kind, price, price-margin.Estimate, margin.Estimate, price-margin.Upper, price-margin.Lower, margin.Lower, margin.Upper)
	}
	return nil
}
