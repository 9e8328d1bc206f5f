package firstprice

import (
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/model/sealed"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// A forecast varies far more with the auction's own luck than with the parameters, and only those need solves.
const forecastDraws, forecastTimes = 40, 50

// ReadLettings implements model.Predictor.
func (s *study) ReadLettings(paths []string, fitted func(target any) error) (*model.Data, error) {
	own := new(bids.Dataset)
	if err := fitted(own); err != nil {
		return nil, err
	}
	lettings, err := own.ReadLettings(paths, bids.FirstPrice())
	if err != nil {
		return nil, err
	}
	return model.DataOf(lettings), nil
}

// Predict implements model.Predictor.
func (s *study) Predict(ctx context.Context, session model.Session) (*model.Prediction, error) {
	design, data, err := loadDesign(session)
	if err != nil {
		return nil, err
	}
	lettings := new(bids.Dataset)
	if err := session.Scenario().Other(lettings); err != nil {
		return nil, err
	}
	posterior, err := session.Posterior(posteriorStep)
	if err != nil {
		return nil, err
	}
	f := &forecaster{past: data, precedents: sealed.NewPrecedents(data), lineups: *lettings}
	f.lineups.Auctions = nil
	input := maths.ForecastInput{Draws: positions(posterior.Thin(forecastDraws)), Times: forecastTimes, Seed: session.Seed()}
	p := &model.Prediction{Draws: len(input.Draws) * forecastTimes}
	for i := range lettings.Auctions {
		p.IDs, input.Lettings = append(p.IDs, lettings.Auctions[i].ID), append(input.Lettings, f.letting(&lettings.Auctions[i]))
	}
	input.Design = design.For(&f.lineups)
	plan := grid.Plan{Draws: len(input.Draws), Settings: 1, Outcomes: len(p.IDs) * forecastTimes}
	cells, err := session.Grid(ctx, "lettings", maths.ForecastKind, plan, codec.Encode(input))
	p.LowBid = func(draw, letting int) float64 {
		return cells.At(draw/forecastTimes, 0, letting*forecastTimes+draw%forecastTimes)
	}
	f.explain(p)
	return p, err
}

// forecaster lists the lineups that lettings may draw.
type forecaster struct {
	past       *bids.Dataset
	precedents *sealed.Precedents
	// lineups has a copy of a letting for each of them.
	lineups bids.Dataset
	// These count the lettings whose bidders are drawn, whose firms have not bid yet, and whose single bid has no precedent.
	drawn, listed, unprecedented int
}

func (f *forecaster) letting(a *bids.Auction) maths.Letting {
	l, places := maths.Letting{Scale: f.past.ScaleOf(a)}, map[string]int{}
	place := func(bidders []bids.Bid) int {
		var types []int
		for _, bid := range bidders {
			types = append(types, bid.Type)
		}
		slices.Sort(types)
		key := fmt.Sprint(types)
		if _, known := places[key]; !known {
			lineup := *a
			lineup.Bids = nil
			for _, k := range types {
				lineup.Bids = append(lineup.Bids, bids.Bid{Type: k})
			}
			places[key], f.lineups.Auctions = len(f.lineups.Auctions), append(f.lineups.Auctions, lineup)
		}
		return places[key]
	}
	switch len(a.Bids) {
	case 0:
		f.drawn++
		for _, precedent := range f.precedents.Like(l.Scale) {
			lineup := maths.Lone
			if precedent.LoneBid == 0 {
				lineup = place(f.past.Auctions[precedent.Auction].Bids)
			}
			l.Lineups = append(l.Lineups, lineup)
		}
	case 1:
		l.Lineups = []int{maths.Lone}
	default:
		l.Lineups = []int{place(a.Bids)}
	}
	if len(a.Bids) > 0 && !a.HasAmounts() {
		f.listed++
	}
	if !slices.Contains(l.Lineups, maths.Lone) {
		return l
	}
	if l.LoneBids = f.precedents.LoneBids(l.Scale); l.LoneBids == nil {
		bidder := slices.Concat(a.Bids, f.past.Auctions[0].Bids)[0]
		l.Pair = place([]bids.Bid{bidder, bidder})
		if len(a.Bids) == 1 {
			f.unprecedented++
		}
	}
	return l
}

func (f *forecaster) explain(p *model.Prediction) {
	if f.drawn > 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("For %d lettings the file names no firms, so the bidders are drawn from past auctions of a similar size, "+
			"those with a single bid included.", f.drawn))
	}
	if f.listed > 0 {
		p.Notes = append(p.Notes, fmt.Sprintf("In %d lettings every firm that the file lists is taken to bid. If they only hold plans, "+
			"fewer will, and the forecast is too low; the entry model allows for that.", f.listed))
	}
	if f.unprecedented > 0 {
		p.Warnings.Addf(false, "%d lettings have a single bidder, and the fit's data have too few such auctions to say what one asks. "+
			"It is taken to bid as if against one rival.", f.unprecedented)
	}
}
