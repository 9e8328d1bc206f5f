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
	// strays holds each bid's probability of being one, if the auction is no outlier.
	strays []float64
}

func (a *auctionCosts) isOutlier() bool { return a.outlier > 0.5 }

// explains reports whether a bid more likely than not came from the equilibrium.
func (a *auctionCosts) explains(bid int) bool { return !a.isOutlier() && !(a.strays[bid] > 0.5) }

func (f *fitted) summarizeCosts() []auctionCosts {
	all := make([]auctionCosts, len(f.Auctions))
	for index, a := range f.Auctions {
		own := &all[index]
		own.outlier = 1 - sample.Mean(f.across(f.places.Follows(index)))
		for i := range a.Bids {
			draws := f.across(f.places.Cost(index, i))
			own.strays = append(own.strays, 0)
			if f.Strays {
				own.strays[i] = sample.Mean(f.across(f.places.Stray(index, i)))
			}
			if !own.explains(i) {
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
	var winners []int
	for index, a := range f.data.Auctions {
		ids, winners = append(ids, a.ID), append(winners, f.Winner(&f.Auctions[index], f.Auctions[index].Bids))
	}
	costs := session.WriteCosts(model.Costs{
		Write: func(row model.Row) error { f.writeCosts(row, all); return nil },
		IDs:   ids, Winners: winners, Draws: len(f.draws),
		Markup: func(draw, index int) float64 {
			i := winners[index]
			if !all[index].explains(i) {
				return math.NaN()
			}
			return f.data.Auctions[index].Bids[i].Amount - f.Auctions[index].Scale*f.review.At(draw, 0, f.places.Cost(index, i))
		},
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
// the bids that keep selects among those that the model explains.
func (f *fitted) markups(all []auctionCosts, keep func(a *maths.Auction, bid int) bool) (means []float64) {
	for draw := range f.draws {
		sum, count := 0.0, 0.0
		for index := range f.Auctions {
			a := &f.Auctions[index]
			for i, bid := range a.Bids {
				if !all[index].explains(i) || !keep(a, i) {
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

func (f *fitted) writeCosts(row model.Row, all []auctionCosts) {
	row.CostsHeader("cost", "outlier_probability", "stray_probability")
	for index, a := range f.data.Auctions {
		scale, own := f.Auctions[index].Scale, &all[index]
		for i, bid := range a.Bids {
			mean, low, high := scale*own.costs[i].Mean, scale*own.costs[i].Lower, scale*own.costs[i].Upper
			row(a.ID, bid.Bidder, f.Types[bid.Type], bid.Amount, mean, bid.Amount-mean, low, high,
				bid.Amount-high, bid.Amount-low, own.outlier, own.strays[i])
		}
	}
}

// strayCount counts the bids that more likely than not strayed, in auctions that are no outliers.
func strayCount(all []auctionCosts) (count int) {
	for _, own := range all {
		for i := range own.strays {
			if !own.isOutlier() && !own.explains(i) {
				count++
			}
		}
	}
	return count
}
