package sealed

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Precedents are a fit's auctions, with those that it left out for having a single bid.
// They say who is likely to bid in a letting, and what a lone bidder is likely to ask.
type Precedents struct{ all []Precedent }

// Precedent is one of them.
type Precedent struct {
	// Auction is its place among the fit's, or -1 if it was left out.
	Auction int
	// LoneBid is its single bid over its scale, or 0 if it had several.
	LoneBid float64

	logScale float64
}

// NewPrecedents returns those of a fit's data.
func NewPrecedents(data *bids.Dataset) *Precedents {
	p := new(Precedents)
	for i := range data.Auctions {
		a := &data.Auctions[i]
		precedent := Precedent{Auction: i, logScale: math.Log(data.ScaleOf(a))}
		if len(a.Bids) == 1 {
			precedent.LoneBid = a.Bids[0].Amount / data.ScaleOf(a)
		}
		p.all = append(p.all, precedent)
	}
	for i := 0; data.Ledger != nil && data.Scale != bids.NoScale && i < len(data.Ledger.Entries); i++ {
		e := &data.Ledger.Entries[i]
		scale := data.ScaleOf(&bids.Auction{Reserve: e.Reserve, Estimate: e.Estimate})
		if e.LeftOut == "single bid" && e.Best > 0 && scale > 0 {
			p.all = append(p.all, Precedent{Auction: -1, LoneBid: e.Best / scale, logScale: math.Log(scale)})
		}
	}
	return p
}

// fewestNeighbours place the ends of an 80% interval.
const fewestNeighbours = 40

// nearest returns the fifth of some precedents that are closest in size to a scale, with any that tie.
func nearest(among []Precedent, scale float64) []Precedent {
	distance := func(p Precedent) float64 { return math.Abs(p.logScale - math.Log(scale)) }
	sorted := slices.Clone(among)
	slices.SortStableFunc(sorted, func(a, b Precedent) int { return cmp.Compare(distance(a), distance(b)) })
	count := min(len(sorted), max(fewestNeighbours, len(sorted)/5))
	for count < len(sorted) && distance(sorted[count]) == distance(sorted[count-1]) {
		count++
	}
	return sorted[:count]
}

// Like returns the past auctions that are most like a letting with this reserve or estimate.
func (p *Precedents) Like(scale float64) []Precedent { return nearest(p.all, scale) }

// fewestLoneBids can say roughly what a lone bidder asks.
const fewestLoneBids = 5

// LoneBids returns, sorted, the single bids of similar auctions as shares of their scales. It is nil if there are too few.
func (p *Precedents) LoneBids(scale float64) []float64 {
	lone := slices.DeleteFunc(slices.Clone(p.all), func(p Precedent) bool { return p.LoneBid == 0 })
	if len(lone) < fewestLoneBids {
		return nil
	}
	var shares []float64
	for _, precedent := range nearest(lone, scale) {
		shares = append(shares, precedent.LoneBid)
	}
	return sample.Sorted(shares)
}
