package entry

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// intervalDraws is the number of pairs of a replicate and a value of u behind a bid's interval.
const intervalDraws = 200

// winners names the auctions, and gives the place of each one's winning bid.
func winners(data *bids.Dataset, d *maths.Design) (ids []string, places []int) {
	for j, a := range data.Auctions {
		k := d.Auctions[j].Winner(d.Preference)
		ids, places = append(ids, a.ID), append(places,
			slices.IndexFunc(a.Bids, func(b bids.Bid) bool { return b.Type == k }))
	}
	return ids, places
}

func (f *fitted) costs() model.Costs {
	costs := model.Costs{Write: f.writeCosts, Draws: len(f.firstDraws(intervalDraws)) - 1, Replicates: true}
	costs.IDs, costs.Winners = winners(f.data, f.Design)
	costs.Markup = func(draw, j int) float64 {
		markup := f.Design.View(f.Draws[1+draw]).WinnerMarkup(&f.Design.Auctions[j], maths.Scattered(j*costs.Draws+draw))
		return markup * f.data.Auctions[j].Bids[costs.Winners[j]].Amount
	}
	return costs
}

func (f *fitted) writeCosts(row model.Row) error {
	d := f.Design
	var views []*maths.Parameters
	var deviations, markups [intervalDraws]float64
	for i := range intervalDraws {
		views, deviations[i] = append(views, d.View(f.Draws[i%len(f.Draws)])),
			mathext.NormalQuantile((float64(i)+0.5)/intervalDraws)
	}
	row.CostsHeader("cost", "note")
	var readings []maths.BidReading
	for j, source := range f.data.Auctions {
		a := &d.Auctions[j]
		readings = readings[:0]
		for _, view := range views {
			readings = append(readings, view.Read(a))
		}
		for _, b := range source.Bids {
			markup, low, high, note := math.NaN(), math.NaN(), math.NaN(), "lone bid"
			if logBid := math.Log(b.Amount / a.Scale); len(source.Bids) > 1 {
				for i := range markups {
					markups[i], _ = readings[i].Markup(b.Type, logBid, deviations[i])
				}
				slices.Sort(markups[:])
				low, high = sample.Quantile(markups[:], 0.025), sample.Quantile(markups[:], 0.975)
				var cut bool
				switch markup, cut = readings[0].Markup(b.Type, logBid, 0); {
				case markup > 1:
					note = "negative"
				case cut:
					note = "below the cut"
				default:
					note = ""
				}
				low, high = min(low, markup), max(high, markup)
			}
			row(source.ID, b.Bidder, d.Types[b.Type], b.Amount, b.Amount*(1-markup), b.Amount*markup, b.Amount*(1-high),
				b.Amount*(1-low), b.Amount*low, b.Amount*high, note)
		}
	}
	return nil
}
