package firstprice

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

const (
	posteriorStep = "posterior"
	// reviewDraws serve costs, checks and comparisons, and precisionDraws the check of the numerics.
	reviewDraws    = 400
	precisionDraws = 60
)

// fitted is a posterior with all that is needed to describe it.
type fitted struct {
	*maths.Layout
	data      *bids.Dataset
	posterior *mcmc.Result
	// draws are the reviewed ones, and review their outcomes.
	draws  []mcmc.Draw
	review *grid.Result
	places maths.ReviewLayout
	// headline has maths.HeadlineNames under every draw, and yardstick the regression's scores. Either may be nil.
	headline, yardstick *grid.Result
}

func loadDesign(session model.Session) (*maths.Design, *bids.Dataset, error) {
	data := new(bids.Dataset)
	if err := session.Data(data); err != nil {
		return nil, nil, err
	}
	d, err := session.Study().(*study).design(data)
	return d, data, err
}

func positions(draws []mcmc.Draw) (points [][]float64) {
	for _, draw := range draws {
		points = append(points, draw.Position)
	}
	return points
}

func (s *study) Fit(ctx context.Context, session model.Session) (document report.Document, _ error) {
	d, data, err := loadDesign(session)
	if err != nil {
		return document, err
	}
	if err := d.ChooseStart(); err != nil {
		return document, err
	}
	f := &fitted{Layout: maths.NewLayout(d), data: data, places: maths.NewReviewLayout(d)}
	if f.posterior, err = session.Sample(ctx, posteriorStep, maths.PosteriorKind, codec.Encode(d)); err != nil {
		return document, err
	}
	over := func(step string, kind grid.Kind, draws []mcmc.Draw, outcomes int) (*grid.Result, error) {
		input := maths.ReviewInput{Design: d, Reference: f.posterior.Reference, Draws: positions(draws), Seed: session.Seed()}
		return session.Grid(ctx, step, kind, grid.Plan{Draws: len(draws), Settings: 1, Outcomes: outcomes}, codec.Encode(input))
	}
	reported := f.posterior
	if s.Headline == "median" {
		all, names := slices.Concat(f.posterior.Chains...), maths.HeadlineNames(d.Types)
		if f.headline, err = over("headline", maths.HeadlineKind, all, len(names)); err != nil {
			return document, err
		}
		reported = withQuantities(f.posterior, names, f.headline)
	}
	if err := session.WritePosterior(reported); err != nil {
		return document, err
	}
	f.draws = f.posterior.Thin(reviewDraws)
	if f.review, err = over("costs", maths.ReviewKind, f.draws, f.places.Size()); err != nil {
		return document, err
	}
	few := f.posterior.Thin(precisionDraws)
	finer, err := over("precision", maths.PrecisionKind, few, 1)
	if err != nil {
		return document, err
	}
	if len(d.Auctions) >= fewestToPredict {
		plan := grid.Plan{Draws: maths.Folds, Settings: 1, Outcomes: 1 + len(d.Auctions)/maths.Folds}
		if f.yardstick, err = session.Grid(ctx, "yardstick", maths.YardstickKind, plan, codec.Encode(d)); err != nil {
			return document, err
		}
	}
	costs := f.summarizeCosts()
	if err := f.writeTables(session, costs); err != nil {
		return document, err
	}
	return f.document(costs, maths.NumericalShift(few, finer.Outcome(0, 0))), nil
}

// across returns an outcome of the review under the draws that have it.
func (f *fitted) across(outcome int) []float64 {
	return slices.DeleteFunc(f.review.Outcome(0, outcome), math.IsNaN)
}

// withQuantities returns a posterior whose draws lead with a grid's outcomes. A draw that failed there,
// of which the session warns, takes those of the next that did not.
func withQuantities(posterior *mcmc.Result, names []string, cells *grid.Result) *mcmc.Result {
	with, count := *posterior, len(posterior.Chains)*posterior.Draws()
	with.Names, with.Chains = slices.Concat(names, posterior.Names), nil
	for c, chain := range posterior.Chains {
		chain = slices.Clone(chain)
		for i := range chain {
			draw := c*len(chain) + i
			for tries := 0; cells.Failed(draw, 0) && tries < count; tries++ {
				draw = (draw + 1) % count
			}
			var values []float64
			for outcome := range names {
				values = append(values, cells.At(draw, 0, outcome))
			}
			chain[i].Quantities = append(values, chain[i].Quantities...)
		}
		with.Chains = append(with.Chains, chain)
	}
	return &with
}
