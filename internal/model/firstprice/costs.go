package firstprice

import (
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// auctionCosts describes the costs behind one auction's bids, as shares of its scale.
type auctionCosts struct {
	// outlier is the probability that the auction does not follow the model.
	outlier float64
	costs   []sample.Summary
}

func (a *auctionCosts) isOutlier() bool { return a.outlier > 0.5 }

func (f *fitted) summarizeCosts() []auctionCosts {
	all := make([]auctionCosts, len(f.Auctions))
	for index, a := range f.Auctions {
		own := &all[index]
		own.outlier = 1 - sample.Mean(f.across(f.places.Follows(index)))
		for i := range a.Bids {
			draws := f.across(f.places.Cost(index, i))
			if own.isOutlier() {
				// The model did not make these bids, so it cannot say what cost them.
				draws = []float64{math.NaN()}
			}
			own.costs = append(own.costs, sample.Summarize(draws))
		}
	}
	return all
}

func (f *fitted) writeTables(session model.Session, all []auctionCosts) error {
	var ids []string
	for _, a := range f.data.Auctions {
		ids = append(ids, a.ID)
	}
	costs := session.WriteCSV("costs.csv", func(row model.Row) error {
		row.CostsHeader("cost", "outlier_probability")
		for index, a := range f.data.Auctions {
			scale := f.Auctions[index].Scale
			for i, bid := range a.Bids {
				c := all[index].costs[i]
				mean, low, high := scale*c.Mean, scale*c.Lower, scale*c.Upper
				row(a.ID, bid.Bidder, f.Types[bid.Type], bid.Amount, mean, bid.Amount-mean, low, high, bid.Amount-high, bid.Amount-low, all[index].outlier)
			}
		}
		return nil
	})
	outliers := session.WriteCSV("outliers.csv", func(row model.Row) error {
		row("auction", "outlier_probability", "bids", "lowest_bid", "highest_bid", "scale")
		for index, a := range f.data.Auctions {
			if all[index].isOutlier() {
				row(a.ID, all[index].outlier, len(a.Bids), a.Bids[0].Amount, a.Bids[len(a.Bids)-1].Amount, f.Auctions[index].Scale)
			}
		}
		return nil
	})
	return errors.Join(costs, outliers, session.WriteLogLikelihood(ids, len(f.posterior.Chains), len(f.draws), func(draw, unit int) float64 {
		return f.review.At(draw, 0, f.places.LogLikelihood(unit))
	}))
}

// markups returns, draw by draw, the mean share of the bid that is markup, over
// the bids that keep selects in auctions that are no outliers.
func (f *fitted) markups(all []auctionCosts, keep func(a *maths.Auction, bid int) bool) (means []float64) {
	for draw := range f.draws {
		sum, count := 0.0, 0.0
		for index := range f.Auctions {
			a := &f.Auctions[index]
			for i, bid := range a.Bids {
				if all[index].isOutlier() || !keep(a, i) {
					continue
				}
				if cost := f.review.At(draw, 0, f.places.Cost(index, i)); !math.IsNaN(cost) {
					sum, count = sum+1-cost/bid, count+1
				}
			}
		}
		if count > 0 {
			means = append(means, sum/count)
		}
	}
	return means
}
