package entry

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// bidReading is one contested auction under one vector of parameters.
type bidReading struct {
	law        bidLaw
	preference pair
	// The log of the project's size, observed and not, is normal given the bids.
	logSize, deviation float64
}

func (p *parameters) read(a *auction) bidReading {
	m := &p.d.Markets[a.Market]
	law, shift := p.bidLaw(m.Class, a.entrants()), numeric.Dot(p.scaling, m.Scaling)
	precision, sum := 1/(p.sigmaU*p.sigmaU), 0.0
	for k, logBids := range a.LogBids {
		for _, logBid := range logBids {
			weight := 1 / (law.spread[k] * law.spread[k])
			precision, sum = precision+weight, sum+weight*(logBid-shift-law.mean[k])
		}
	}
	return bidReading{law, p.d.Preference, shift + sum/precision, 1 / math.Sqrt(precision)}
}

// markup returns (bid − cost)/bid when the project's size is so many deviations
// from its mean. A bid below the lower cut gets the markup at the cut.
func (r *bidReading) markup(k int, logBid, deviations float64) (markup float64, cut bool) {
	z := (logBid - r.logSize - deviations*r.deviation - r.law.mean[k]) / r.law.spread[k]
	held := max(z, r.law.lowest)
	cost, _ := r.law.impliedCost(k, held, r.preference)
	return 1 - cost/math.Exp(r.law.mean[k]+r.law.spread[k]*held), z < held
}

// intervalDraws is the number of pairs of a replicate and a value of u behind a bid's interval.
const intervalDraws = 200

func (f *fitted) writeCosts(row model.Row) error {
	d := f.Design
	var views []*parameters
	var deviations, markups [intervalDraws]float64
	for i := range intervalDraws {
		views, deviations[i] = append(views, d.view(f.Draws[i%len(f.Draws)])), mathext.NormalQuantile((float64(i)+0.5)/intervalDraws)
	}
	row.CostsHeader("cost", "note")
	var readings []bidReading
	for j, source := range f.data.Auctions {
		a := &d.Auctions[j]
		readings = readings[:0]
		for _, view := range views {
			readings = append(readings, view.read(a))
		}
		for _, b := range source.Bids {
			markup, low, high, note := math.NaN(), math.NaN(), math.NaN(), "lone bid"
			if logBid := math.Log(b.Amount / a.Scale); len(source.Bids) > 1 {
				for i := range markups {
					markups[i], _ = readings[i].markup(b.Type, logBid, deviations[i])
				}
				slices.Sort(markups[:])
				low, high = sample.Quantile(markups[:], 0.025), sample.Quantile(markups[:], 0.975)
				var cut bool
				switch markup, cut = readings[0].markup(b.Type, logBid, 0); {
				case markup > 1:
					note = "negative"
				case cut:
					note = "below the cut"
				default:
					note = ""
				}
			}
			row(source.ID, b.Bidder, d.Types[b.Type], b.Amount, b.Amount*(1-markup), b.Amount*markup, b.Amount*(1-high), b.Amount*(1-low), b.Amount*low, b.Amount*high, note)
		}
	}
	return nil
}
