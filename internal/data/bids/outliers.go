package bids

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// OutlierFilter is the setting of the models in which one slip of the pen would rule every mean.
type OutlierFilter struct {
	Ratio float64 `toml:"outlier-ratio" help:"drop auctions with a bid this many times above or below what is usual for them; 0 drops none"`
}

// DefaultOutlierFilter catches a misplaced decimal point.
func DefaultOutlierFilter() OutlierFilter { return OutlierFilter{Ratio: 10} }

// Check returns a usage error if the ratio is out of range.
func (f OutlierFilter) Check() error {
	if f.Ratio != 0 && !(f.Ratio > 1) {
		return usage.Errorf("--outlier-ratio must be above 1, or 0 to drop nothing")
	}
	return nil
}

// Apply drops the auctions that have an outlier, with a warning if they are over 1% of all.
func (f OutlierFilter) Apply(data *Dataset) {
	before := len(data.Auctions)
	if f.Ratio != 0 && before > 0 {
		data.Drop(fmt.Sprintf("a bid over %g times above or below the usual in the auction", f.Ratio), f.test(data))
	}
	if dropped := before - len(data.Auctions); 100*dropped > before {
		data.Warnings = append(data.Warnings, f.warning("Dropped", dropped, before))
	}
}

// Foretell warns of what Apply would drop.
func (f OutlierFilter) Foretell(data *Dataset) {
	if f.Ratio == 0 || len(data.Auctions) == 0 {
		return
	}
	hasOutlier, count := f.test(data), 0
	for i := range data.Auctions {
		if hasOutlier(&data.Auctions[i]) {
			count++
		}
	}
	if count > 0 {
		data.Warnings = append(data.Warnings, f.warning("The nonparametric and entry models also drop", count, len(data.Auctions)))
	}
}

func (f OutlierFilter) warning(start string, dropped, of int) Warning {
	return Warning{Kind: "outlier_auctions", Count: dropped, Message: fmt.Sprintf(
		"%s %d of %d auctions for a bid over %g times above or below the usual; --outlier-ratio 0 keeps them.",
		start, dropped, of, f.Ratio)}
}

// test measures each bid against its auction's median, and against the usual share of the scale.
func (f OutlierFilter) test(data *Dataset) func(*Auction) bool {
	logMedian := func(a *Auction) float64 {
		n := len(a.Bids)
		return (math.Log(a.Bids[(n-1)/2].Amount) + math.Log(a.Bids[n/2].Amount)) / 2
	}
	var shares []float64
	for i := range data.Auctions {
		shares = append(shares, logMedian(&data.Auctions[i])-math.Log(data.ScaleOf(&data.Auctions[i])))
	}
	usualShare, limit := sample.Median(shares), math.Log(f.Ratio)
	return func(a *Auction) bool {
		usual := []float64{logMedian(a)}
		if data.Scale != NoScale {
			usual = append(usual, usualShare+math.Log(data.ScaleOf(a)))
		}
		highest, lowest := math.Log(a.Bids[len(a.Bids)-1].Amount), math.Log(a.Bids[0].Amount)
		return highest-slices.Min(usual) > limit || slices.Max(usual)-lowest > limit
	}
}
