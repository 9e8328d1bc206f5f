package entry

import (
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths/exact"
	"github.com/lowbid-project/lowbid/internal/model/sealed"
)

const (
	forecastDraws = 50
	// A letting with unknown plan holders takes those of so many past auctions.
	precedentsPerLetting = 24
	unknownHolders       = -1
)

// ReadLettings implements model.Predictor. Unlike ReadOther, it can do without the columns of potential bidders.
func (s *study) ReadLettings(paths []string, fitted func(target any) error) (*model.Data, error) {
	data, err := s.ReadOther(paths, fitted)
	if err == nil || data != nil || slices.Contains(paths, "-") {
		return data, err
	}
	var past *bids.Dataset
	if err := fitted(&past); err != nil {
		return nil, err
	}
	lettings, err := past.ReadLettings(paths, bids.Rules{Numbers: s.EntryCovariates})
	if err != nil {
		return nil, err
	}
	at := firstModelColumn(past)
	lettings.Covariates = slices.Insert(lettings.Covariates, at, past.Covariates[at:at+2]...)
	for i := range lettings.Auctions {
		a := &lettings.Auctions[i]
		a.Covariates = slices.Insert(slices.Clone(a.Covariates), at, unknownHolders, unknownHolders)
	}
	return model.DataOf(lettings), nil
}

// Predict implements model.Predictor.
func (s *study) Predict(ctx context.Context, session model.Session) (*model.Prediction, error) {
	past, d, err := s.prepare(session)
	if err != nil {
		return nil, err
	}
	lettings := new(bids.Dataset)
	if err := session.Scenario().Other(lettings); err != nil {
		return nil, err
	}
	p, constants := &model.Prediction{}, s.exactData(d)
	forecast := maths.Forecast{Seed: session.Seed()}
	copies := s.listProspects(past, lettings, &forecast, p)
	if forecast.Design, err = withLettings(*d, *s, past, copies); err != nil {
		return nil, err
	}
	draws, err := loadDraws(session, forecastDraws)
	if err != nil {
		return nil, err
	}
	for i := range forecastDraws {
		forecast.Draws = append(forecast.Draws, draws[i%len(draws)])
	}
	kind, input := maths.ForecastJob, codec.Encode(forecast)
	if constants != nil {
		constants.Design = forecast.Design
		kind, input = exact.ForecastJob, codec.Encode(exact.Forecast{Forecast: forecast, Data: constants})
	}
	cells, err := session.Grid(ctx, "lettings", kind, forecast.Plan(), input)
	p.Draws = forecastDraws * maths.ForecastTimes
	p.LowBid = func(draw, letting int) float64 {
		return cells.At(draw/maths.ForecastTimes, 0, letting*maths.ForecastTimes+draw%maths.ForecastTimes)
	}
	return p, err
}

// listProspects returns a copy of each letting, without its bids, for each set of plan holders that it may have.
func (s *study) listProspects(past, lettings *bids.Dataset, forecast *maths.Forecast,
	p *model.Prediction) *bids.Dataset {
	copies, places, precedents := *lettings, s.potentialColumns(past), sealed.NewPrecedents(past)
	copies.Auctions = nil
	holdersOf := func(a *bids.Auction) maths.Counts {
		return maths.Counts{int(a.Covariates[places[0]]), int(a.Covariates[places[1]])}
	}
	listed, drawn := 0, 0
	for _, a := range lettings.Auctions {
		scale, holders := past.ScaleOf(&a), []maths.Counts{holdersOf(&a)}
		switch {
		case holders[0][0] != unknownHolders:
		case len(a.Bids) > 0 && !a.HasAmounts():
			listed++
			n := entrantsOf(&a)
			holders[0] = maths.Counts{min(n[0], maths.MostPotential), min(n[1], maths.MostPotential)}
		default:
			drawn++
			var like []maths.Counts
			for _, precedent := range precedents.Like(scale) {
				if precedent.Auction >= 0 {
					like = append(like, holdersOf(&past.Auctions[precedent.Auction]))
				}
			}
			slices.SortStableFunc(like, func(a, b maths.Counts) int { return a[0] + a[1] - b[0] - b[1] })
			holders = nil
			for i := range precedentsPerLetting {
				holders = append(holders, like[(2*i+1)*len(like)/(2*precedentsPerLetting)])
			}
		}
		prospect := maths.Prospect{LoneBids: precedents.LoneBids(scale)}
		for _, n := range holders {
			own := a
			own.Bids, own.Covariates = nil, slices.Clone(a.Covariates)
			own.Covariates[places[0]], own.Covariates[places[1]] = float64(n[0]), float64(n[1])
			prospect.Auctions, copies.Auctions = append(prospect.Auctions, len(copies.Auctions)), append(copies.Auctions, own)
		}
		p.IDs, forecast.Lettings = append(p.IDs, a.ID), append(forecast.Lettings, prospect)
	}
	p.Notes = []string{"Plan holders choose whether to bid, as in the fit. Who did bid, if the file says so, is not " +
		"used."}
	if listed > 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("In %d lettings the firms that the file lists are taken to be the plan "+
			"holders.", listed))
	}
	if drawn > 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("The file lacks the fit's columns of potential bidders, "+
			"so for %d lettings the plan holders are drawn from past auctions of a similar size.", drawn))
	}
	return &copies
}
