package exact

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// The statistics that set simulated lettings against the data. Those by group take two places, and those by
// thirds six: the first group's three, then the second's.
const (
	// CheckEntry is the share of potential bidders that bid. The next two split it by the project's size, and by
	// its number of potential bidders.
	CheckEntry        = 0
	CheckEntryBySize  = CheckEntry + 2
	CheckEntryByFirms = CheckEntryBySize + 6
	CheckWins         = CheckEntryByFirms + 6
	// CheckBid is the median contested bid, and CheckBidRange the gap between its quartiles.
	CheckBid      = CheckWins + 2
	CheckBidRange = CheckBid + 2
	// CheckWinningBid is the median winning bid, CheckGap the median share by which the second lowest bid
	// exceeds the lowest, and CheckLone the share of auctions with one bid.
	CheckWinningBid = CheckBidRange + 2
	CheckGap        = CheckWinningBid + 1
	CheckLone       = CheckGap + 1
	// CheckHistogram starts the density of each group's contested bids, in Bins bins.
	CheckHistogram = CheckLone + 1
	Bins           = 24
	checkCount     = CheckHistogram + 2*Bins
)

// BinRange returns the start and the width of the histograms' bins.
func (d *Data) BinRange() (from, width float64) {
	spread := math.Hypot(d.Within, d.Between)
	from = math.Exp(d.Level - 3.5*spread)
	return from, (math.Exp(d.Level+3.2*spread) - from) / Bins
}

// Checks returns the statistics of the design's auctions, with their own bids or simulated ones.
func (d *Data) Checks(auctions []maths.Auction) []float64 {
	var scales, firms, winning, gaps []float64
	var contested [2][]float64
	for _, a := range auctions {
		potential := d.Design.Markets[a.Market].Potential
		scales, firms = append(scales, a.Scale), append(firms, float64(potential[0]+potential[1]))
	}
	out, potential := make([]float64, checkCount), make([]float64, CheckWins)
	bySize, byFirms, each := maths.Thirds(scales, scales), maths.Thirds(firms, firms), 1/float64(len(auctions))
	for j, a := range auctions {
		all, winner := sample.Sorted(slices.Concat(a.LogBids[0], a.LogBids[1])), a.Winner(d.Design.Preference)
		out[CheckWins+winner] += each
		winning = append(winning, math.Exp(a.LogBids[winner][0]))
		if len(all) == 1 {
			out[CheckLone] += each
		} else {
			gaps = append(gaps, math.Expm1(all[1]-all[0]))
		}
		for k, logBids := range a.LogBids {
			for _, at := range []int{CheckEntry + k, CheckEntryBySize + 3*k + bySize[j], CheckEntryByFirms + 3*k +
				byFirms[j]} {
				out[at] += float64(len(logBids))
				potential[at] += float64(d.Design.Markets[a.Market].Potential[k])
			}
			for i := 0; len(all) > 1 && i < len(logBids); i++ {
				contested[k] = append(contested[k], math.Exp(logBids[i]))
			}
		}
	}
	for at, firms := range potential {
		out[at] /= firms
	}
	out[CheckWinningBid], out[CheckGap] = sample.Median(winning), sample.Median(gaps)
	from, width := d.BinRange()
	for k, bids := range contested {
		slices.Sort(bids)
		out[CheckBid+k], out[CheckBidRange+k] = sample.Quantile(bids, 0.5),
			sample.Quantile(bids, 0.75)-sample.Quantile(bids, 0.25)
		for _, bid := range bids {
			if place := (bid - from) / width; place >= 0 && place < Bins {
				out[CheckHistogram+k*Bins+int(place)] += 1 / (width * float64(len(bids)))
			}
		}
	}
	return out
}
