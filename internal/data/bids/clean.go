package bids

import (
	"math"
	"slices"
)

// reasonToDrop returns the first cleaning rule that the present auction
// breaks, or "". The whole auction goes, because leaving out one bid would
// misstate the competition that the others faced.
func (b *builder) reasonToDrop(a *Auction, number int32) string {
	some := func(test func(offer) bool) bool { return slices.ContainsFunc(b.offers, test) }
	disputed := b.auctions[number].disputed
	switch {
	case b.awaitsBids():
		return b.reasonToDropLetting(a, disputed)
	case len(b.offers) == 0:
		return reasonNoBid
	case some(func(o offer) bool { return o.conflict }) || b.engineer != nil && b.engineer.conflict:
		return reasonTwoBids
	case disputed != absent:
		return "the auction's rows disagree on " + b.valueName(int(disputed))
	case b.first.has(bidderRole) && some(func(o offer) bool { return o.bidder == absent }):
		return reasonMissingBidder
	case some(func(o offer) bool { return math.IsNaN(o.amount) || math.IsInf(o.amount, 0) }):
		return reasonMissingBid
	case b.offers[0].amount <= 0:
		return reasonNotPositive
	case len(b.offers) == 1 && !b.rules.KeepSingleBids:
		return reasonSingleBid
	case some(func(o offer) bool { return o.bidderType == absent }):
		return reasonMissingType
	case b.lacksScale(a):
		return "missing, zero or negative " + string(b.scale)
	case a.Reserve > 0 && !b.rules.HighestWins && b.offers[len(b.offers)-1].amount > a.Reserve:
		return reasonAboveReserve
	case b.rules.HighestWins && b.offers[0].amount < a.Reserve:
		return reasonBelowReserve
	}
	return b.reasonInCovariates(a)
}

func (b *builder) lacksScale(a *Auction) bool {
	return b.scale == ReserveScale && a.Reserve == 0 || b.scale == EstimateScale && a.Estimate == 0 ||
		math.IsInf(a.Estimate, 0)
}

func (b *builder) reasonInCovariates(a *Auction) string {
	for i, value := range a.Covariates {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return "missing or undefined " + b.valueName(firstCovariate+i)
		}
	}
	return ""
}

func (b *builder) valueName(k int) string {
	switch k {
	case reserveValue:
		return "the reserve"
	case estimateValue:
		return "the estimate"
	}
	return b.covariates[k-firstCovariate].Name
}
