package scaling

import (
	"context"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/scaling/maths"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// inference is what either method makes of stage 2.
type inference struct {
	estimates []model.Estimate
	// values returns a statistic in every replicate or posterior draw, and firstStageOf the
	// draw of stage 1 that goes with one of those.
	values       func(statistic int) []float64
	firstStageOf func(draw int) int
}

func (f *fit) bootstrap(ctx context.Context, session model.Session) error {
	stage := f.point.Stage
	names, draws := stage.StatisticNames(), stage.DrawCount()
	design := bootstrap.Design{Units: len(f.point.Payments), FirstStageDraws: draws}
	result, err := session.Bootstrap(ctx, "bootstrap", maths.GMMBootstrap, bootstrap.Plan{
		Design: design, Seed: session.Seed(), Replicates: session.Replicates(), Statistics: len(names),
	}, stage.HandOver())
	if err != nil {
		return err
	}
	f.inference = inference{values: result.Values,
		firstStageOf: func(replicate int) int { return replicate % max(draws, 1) }}
	for k, name := range names {
		f.estimates = append(f.estimates, model.Estimate{Name: name, Summary: result.Summary(k)})
	}
	model.RestsOn(session, design, f.needs()...)
	return session.WriteEstimates(slices.Concat(f.estimates, f.quantities))
}

// needs lists the auctions of each firm that has an effect of its own.
func (f *fit) needs() []bootstrap.Need {
	stage := f.point.Stage
	needs := make([]bootstrap.Need, len(stage.Firms))
	for firm, name := range stage.Firms {
		needs[firm].Name = "the bids of " + name
	}
	for _, b := range stage.Bids {
		needs[b.Firm].Units = append(needs[b.Firm].Units, b.Project)
	}
	return needs
}

func (f *fit) sample(ctx context.Context, session model.Session) error {
	stage, types := f.point.Stage, f.point.Posterior
	if stage.DrawCount() > 0 {
		plan := grid.Plan{Draws: stage.DrawCount(), Settings: 1, Outcomes: len(f.point.AtMode)}
		cells, err := session.Grid(ctx, "modes", maths.ModeGrid, plan, stage.HandOver())
		if err != nil {
			return err
		}
		if err := types.Carry(stage.Beliefs, f.point.AtMode, cells); err != nil {
			return err
		}
	}
	result, err := session.Sample(ctx, "posterior", maths.TypePosterior, codec.Encode(types))
	if err != nil {
		return err
	}
	draws := slices.Concat(result.Chains...)
	f.inference = inference{
		estimates:    posteriorEstimates(result),
		values:       func(k int) []float64 { return slices.Concat(result.Quantity(k)...) },
		firstStageOf: func(draw int) int { return types.Picked(draws[draw].Position) },
	}
	return session.WritePosterior(result)
}

func posteriorEstimates(result *mcmc.Result) (estimates []model.Estimate) {
	for _, s := range result.Summaries() {
		summary := bootstrap.Summary{Estimate: s.Mean, SE: s.SD, Lower: s.Lower, Median: s.Median, Upper: s.Upper}
		estimates = append(estimates, model.Estimate{Name: s.Name, Summary: summary})
	}
	return estimates
}

// index returns -1 for a statistic that the fit lacks.
func (in *inference) index(name string) int {
	return slices.IndexFunc(in.estimates, func(e model.Estimate) bool { return e.Name == name })
}

func (in *inference) estimate(name string) model.Estimate { return in.estimates[in.index(name)] }

// factors returns each draw of a statistic over its estimate, or ones if the fit lacks it.
func (in *inference) factors(name string) []float64 {
	k := in.index(name)
	if k < 0 {
		return slices.Repeat([]float64{1}, len(in.values(0)))
	}
	factors := slices.Clone(in.values(k))
	for i := range factors {
		factors[i] /= in.estimates[k].Estimate
	}
	return factors
}
