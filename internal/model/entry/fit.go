package entry

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

func findPilot(ctx context.Context, session model.Session, in *maths.FitInput) error {
	d := in.Design
	size, turnouts := d.Dimension(), (d.Most[0]+1)*(d.Most[1]+1)
	plan := grid.Plan{Draws: 1, Settings: 1, Outcomes: 2*size + 2*turnouts*len(d.Classes)}
	cells, err := session.Grid(ctx, "first-step", maths.PilotJob, plan, codec.Encode(in))
	if err != nil {
		return err
	}
	if cells.Failed(0, 0) {
		return usage.Errorf("the model cannot be fitted to these data: %s; check the bids with lowbid inspect, and try "+
			"a larger --trim or a smaller --outlier-ratio", cells.FirstFailure)
	}
	out := cellOf(cells, 0)
	in.Pilot = maths.Pilot{FirstStep: out[:size], SecondStep: out[size : 2*size]}
	for class := range slices.Chunk(out[2*size:], 2*turnouts) {
		var gaps []maths.Pair
		for gap := range slices.Chunk(class, 2) {
			gaps = append(gaps, maths.Pair(gap))
		}
		in.Pilot.Corrections = append(in.Pilot.Corrections, gaps)
	}
	return nil
}

func cellOf(cells *grid.Result, draw int) (out []float64) {
	for i := range cells.Plan.Outcomes {
		out = append(out, cells.At(draw, 0, i))
	}
	return out
}

func search(ctx context.Context, session model.Session, in *maths.FitInput, starts int) ([]maths.Search, error) {
	cells, err := session.Grid(ctx, "starts", maths.SearchJob,
		grid.Plan{Draws: starts, Settings: 1, Outcomes: 2 + in.Design.Dimension()}, codec.Encode(in))
	if err != nil {
		return nil, err
	}
	searches := make([]maths.Search, starts)
	for start := range searches {
		out := cellOf(cells, start)
		if searches[start].Objective = out[0]; !math.IsNaN(out[0]) {
			searches[start].Theta, searches[start].Converged = out[2:], out[1] == 1
		}
	}
	return searches, nil
}

// stored is what the counterfactuals need of a fit.
type stored struct {
	// Draws holds the estimate, and then the replicates that did not fail.
	Draws [][]float64
}

const storedName = "estimates"

// fitted is all that the report needs.
type fitted struct {
	maths.FitInput
	stored
	*maths.Inference
	data       *bids.Dataset
	searches   []maths.Search
	best       maths.Search
	replicates *bootstrap.Result
	estimates  []model.Estimate
	pValue     float64 // of Hansen's test
}

func (s *study) prepare(session model.Session) (data *bids.Dataset, d *maths.Design, err error) {
	if err := session.Data(&data); err != nil {
		return nil, nil, err
	}
	d, err = newDesign(s, data)
	return data, d, err
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	data, d, err := s.prepare(session)
	if err != nil {
		return report.Document{}, err
	}
	if s.Method == methodBayes {
		return s.fitPosterior(ctx, session, data, d)
	}
	f := &fitted{FitInput: maths.FitInput{Design: d, Seed: session.Seed()}, data: data}
	if err := f.findEstimate(ctx, session, s.Starts); err != nil {
		return report.Document{}, err
	}
	if err := f.resample(ctx, session); err != nil {
		return report.Document{}, err
	}
	costs := f.costs()
	if err := errors.Join(session.Save(storedName, f.stored), session.WriteEstimates(f.estimates),
		session.WriteCosts(costs)); err != nil {
		return report.Document{}, err
	}
	f.pValue = f.Test(f.Seed)
	removal, err := newSource(data, d, f.firstDraws(defaultDraws)).removal(ctx, session)
	if err != nil {
		return report.Document{}, err
	}
	return f.document(ctx, removal)
}

func (s *stored) firstDraws(replicates int) [][]float64 {
	return s.Draws[:1+min(len(s.Draws)-1, replicates)]
}

func (f *fitted) findEstimate(ctx context.Context, session model.Session, starts int) (err error) {
	if err := findPilot(ctx, session, &f.FitInput); err != nil {
		return err
	}
	if f.searches, err = search(ctx, session, &f.FitInput, starts); err != nil {
		return err
	}
	if f.best, err = maths.BestSearch(f.searches); err != nil {
		return err
	}
	f.Estimate = f.best.Theta
	f.Inference, err = f.Pilot.Infer(f.Design, f.Estimate)
	return err
}

func (f *fitted) resample(ctx context.Context, session model.Session) (err error) {
	size := len(f.Estimate)
	plan := bootstrap.Plan{Design: f.Design.Resampling(), Seed: f.Seed, Replicates: session.Replicates(),
		Statistics: size + len(f.Statistics)}
	if f.replicates, err = session.Bootstrap(ctx, "bootstrap", maths.ReplicateJob, plan,
		codec.Encode(f.FitInput)); err != nil {
		return err
	}
	model.RestsOn(session, plan.Design, needs(f.Design)...)
	draws := maths.NewMatrix(plan.Replicates, size)
	for i := range size {
		for r, value := range f.replicates.Values(i) {
			draws[r][i] = value
		}
	}
	f.Draws = append(maths.Matrix{f.Estimate},
		slices.DeleteFunc(draws, func(theta []float64) bool { return math.IsNaN(theta[0]) })...)
	for i, s := range f.Statistics {
		summary, se := f.replicates.Summary(size+i), f.Errors[i]
		if f.Unidentified[i] {
			summary = bootstrap.Summarize(s.Value, nil)
		} else if plan.Replicates == 0 {
			summary = normalSummary(s.Value, se)
		}
		f.estimates = append(f.estimates, model.Estimate{Name: s.Name, Summary: summary})
	}
	f.addMedianMarkup()
	return nil
}

func normalSummary(estimate, se float64) bootstrap.Summary {
	reach := maths.NormalQuantile95 * se
	return bootstrap.Summary{Estimate: estimate, SE: se, Lower: estimate - reach, Median: estimate, Upper: estimate +
		reach}
}

// addMedianMarkup is no statistic of the replicates' job, whose outcomes stored runs have fixed.
func (f *fitted) addMedianMarkup() {
	var medians []float64
	for _, theta := range f.Draws {
		medians = append(medians, f.Design.MedianMarkup(theta))
	}
	se := f.ErrorOf(f.Estimate, f.Design.MedianMarkup)
	summary := bootstrap.Summarize(medians[0], medians[1:])
	if f.replicates.Replicates == 0 {
		summary = normalSummary(medians[0], se)
	}
	f.estimates, f.Errors = append(f.estimates, model.Estimate{Name: exact.MedianMarkup, Summary: summary}),
		append(f.Errors, se)
}

// needs lists the auctions behind each type's costs.
func needs(d *maths.Design) []bootstrap.Need {
	all := []bootstrap.Need{{Name: "the bids of type " + d.Types[0]}, {Name: "the bids of type " + d.Types[1]}}
	for j, a := range d.Auctions {
		for k, n := range a.Entrants() {
			if n > 0 && n+len(a.LogBids[1-k]) > 1 {
				all[k].Units = append(all[k].Units, j)
			}
		}
	}
	return all
}
