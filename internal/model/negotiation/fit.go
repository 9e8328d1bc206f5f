package negotiation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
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
	// minima are step 3's, from the lowest up, and reached counts the starts that ended in each.
	minima  []maths.Minimum
	reached []int
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	in, err := s.input(session)
	if err != nil {
		return report.Document{}, err
	}
	f := &fitted{Outline: maths.NewOutline(&in), Input: in}
	if err := f.searchCosts(ctx, session); err != nil {
		return report.Document{}, err
	}
	design := bootstrap.Design{Units: len(in.Contracts)}
	f.parameters, err = session.Bootstrap(ctx, "bootstrap", maths.Estimation, bootstrap.Plan{
		Design: design, Seed: session.Seed(), Replicates: session.Replicates(),
		Statistics: 2 * len(f.Parameters),
	}, codec.Encode(f.Input))
	if err != nil {
		return report.Document{}, err
	}
	model.RestsOn(session, design, f.needs()...)
	draws := f.draws()
	f.names = f.Statistics(draws[0].Theta)
	f.tables, err = session.Grid(ctx, "tables", maths.Tabulation, grid.Plan{Draws: len(draws), Settings: 1, Outcomes: len(f.names) + f.Groups},
		codec.Encode(maths.DrawsInput{Data: in, Seed: session.Seed(), Draws: draws}))
	if err != nil {
		return report.Document{}, err
	}
	return f.document(), errors.Join(
		session.Save(drawsValue, draws), session.WriteEstimates(f.estimates()), session.WriteCosts(f.costs(len(draws)-1)))
}

// searchCosts finds step 3's weights and its lowest minimum, which guide the estimate and its replicates.
func (f *fitted) searchCosts(ctx context.Context, session model.Session) error {
	if f.Method.Starts == 0 && !f.Method.ImpliedWeights {
		return nil
	}
	guide, err := model.Call(ctx, session, "pilot", maths.Pilot, &f.Input)
	f.Guide = guide
	if err != nil || f.Method.Starts == 0 {
		return err
	}
	plan := grid.Plan{Draws: f.Method.Starts, Settings: 1, Outcomes: guide.MinimumSize()}
	cells, err := session.Grid(ctx, "starts", maths.Search, plan, codec.Encode(f.Input))
	if err != nil {
		return err
	}
	all := make([]maths.Minimum, plan.Draws)
	for start := range all {
		out := make([]float64, plan.Outcomes)
		for i := range out {
			out[i] = cells.At(start, 0, i)
		}
		all[start] = maths.ReadMinimum(out)
	}
	f.minima, f.reached = maths.Distinct(all)
	if len(f.minima) == 0 {
		return fmt.Errorf("%s failed from all %d starts; try fewer attributes", maths.StepCosts, plan.Draws)
	}
	guide.Lead(f.minima)
	return nil
}

// needs lists the contracts that a resample must not lose.
func (f *fitted) needs() (needs []bootstrap.Need) {
	add := func(name string, holds func(c *contracts.Contract) bool) {
		need := bootstrap.Need{Name: name}
		for i := range f.Contracts {
			if holds(&f.Contracts[i]) {
				need.Units = append(need.Units, i)
			}
		}
		needs = append(needs, need)
	}
	// checkEnough has seen to the contract types and the extents of competition.
	for a, attribute := range f.Attributes {
		for value, word := range [...]string{"without", "with"} {
			add("the contracts "+word+" the attribute "+attribute.Name,
				func(c *contracts.Contract) bool { return int(c.Attributes[a]) == value })
		}
	}
	return needs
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
	if len(f.minima) > 0 {
		objective := bootstrap.Summarize(f.minima[0].Objective, nil)
		estimates = append(estimates, model.Estimate{Name: "cost_objective", Summary: objective})
	}
	return estimates
}

func idsOf(list []contracts.Contract) (ids []string) {
	for i := range list {
		ids = append(ids, list[i].ID)
	}
	return ids
}

// costs has a row for each contract, whose seller is the winner.
func (f *fitted) costs(replicates int) model.Costs {
	return model.Costs{
		Write: f.writeCosts, IDs: idsOf(f.Contracts), Winners: make([]int, len(f.Contracts)),
		Markup: func(draw, contract int) float64 { return f.tables.At(1+draw, 0, len(f.names)+f.GroupOf[contract]) },
		Draws:  replicates, Replicates: true,
	}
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
