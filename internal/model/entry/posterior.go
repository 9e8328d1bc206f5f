package entry

import (
	"context"
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

const (
	posteriorStep = "posterior"
	// reviewDraws serve the costs, the checks and the comparison of fits.
	reviewDraws = 400
)

// exactData returns the input of the exact likelihood, or nil under the published estimator.
func (s *study) exactData(d *maths.Design) *exact.Data {
	if s.Method != methodBayes {
		return nil
	}
	return exact.NewData(d, s.Rivals == potentialRivals, s.Strays, s.Terms)
}

func positions(draws []mcmc.Draw) (points [][]float64) {
	for _, draw := range draws {
		points = append(points, draw.Position)
	}
	return points
}

// posterior is a fit of the exact likelihood, with all that is needed to describe it.
type posterior struct {
	*exact.Review
	data   *bids.Dataset
	result *mcmc.Result
	// draws are the reviewed ones, and review their outcomes.
	draws  [][]float64
	review *grid.Result
}

func (s *study) fitPosterior(ctx context.Context, session model.Session, data *bids.Dataset,
	d *maths.Design) (doc report.Document, err error) {
	p := &posterior{Review: exact.NewReview(s.exactData(d)), data: data}
	if p.result, err = session.Sample(ctx, posteriorStep, exact.PosteriorJob, codec.Encode(p.Data)); err != nil {
		return doc, err
	}
	if err := session.WritePosterior(p.result); err != nil {
		return doc, err
	}
	p.draws = positions(p.result.Thin(reviewDraws))
	plan := grid.Plan{Draws: len(p.draws), Settings: 1, Outcomes: p.Size()}
	input := exact.ReviewInput{Data: p.Data, Draws: p.draws, Seed: session.Seed()}
	if p.review, err = session.Grid(ctx, "review", exact.ReviewJob, plan, codec.Encode(input)); err != nil {
		return doc, err
	}
	fit, chains := newSource(data, d, positions(p.result.Thin(defaultDraws))), len(p.result.Chains)
	fit.exact = p.Data
	err = session.WriteLogLikelihood(fit.ids, chains, len(p.draws), func(draw, j int) float64 {
		return p.review.At(draw, 0, p.LogLikelihood(j))
	})
	if err := errors.Join(err, session.WriteCosts(p.costs())); err != nil {
		return doc, err
	}
	if doc, err = fit.removal(ctx, session); err != nil {
		return doc, err
	}
	return doc, p.describe(&doc)
}

// across returns an outcome of the review under the draws that have it.
func (p *posterior) across(outcome int) []float64 { return sample.Known(p.review.Outcome(0, outcome)) }

func (p *posterior) costs() model.Costs {
	costs := model.Costs{Write: p.writeCosts, Draws: len(p.draws)}
	costs.IDs, costs.Winners = winners(p.data, p.Design)
	costs.Markup = func(draw, j int) float64 {
		winner := p.data.Auctions[j].Bids[costs.Winners[j]]
		return winner.Amount * p.review.At(draw, 0, p.Markup(j, winner.Type, 0))
	}
	return costs
}

// writeCosts gives each bid's cost, over the draws in which it is no stray.
func (p *posterior) writeCosts(row model.Row) error {
	row.CostsHeader("cost", "note", "stray_probability")
	solved := float64(len(p.across(p.LogLikelihood(0))))
	for j, a := range p.data.Auctions {
		var seen maths.Counts
		for _, b := range a.Bids {
			markups := p.across(p.Markup(j, b.Type, seen[b.Type]))
			seen[b.Type]++
			markup, stray, note := sample.Summarize(markups), 1-float64(len(markups))/solved, ""
			markup = markup.Holding(markup.Mean)
			switch {
			case len(a.Bids) == 1 && !p.Potential:
				note, stray = "lone bid", math.NaN()
			case stray > 0.5:
				note = "stray"
			}
			row(a.ID, b.Bidder, p.Design.Types[b.Type], b.Amount, b.Amount*(1-markup.Mean), b.Amount*markup.Mean,
				b.Amount*(1-markup.Upper), b.Amount*(1-markup.Lower), b.Amount*markup.Lower, b.Amount*markup.Upper, note, stray)
		}
	}
	return nil
}
