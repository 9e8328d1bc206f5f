package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Fit is what the data decide once, and resamples keep.
type Fit struct {
	// Merged means that the types share one distribution, since the test that they bid alike gave AlikeP.
	Merged bool
	AlikeP float64
	// Factor holds the parameters of the bids under a common factor, or is nil if there is none.
	Factor []float64
	// Unsettled means that the search for those was still gaining when it stopped.
	Unsettled bool
}

const (
	alikeLevel = 0.05
	// A factor is allowed for if bids in an auction move together by so many standard errors.
	factorEvidence = 2
)

// fittedLayout makes the choices that the method leaves to the data, unless fit has them.
func fittedLayout(data *bids.Dataset, m Method, fit *Fit) (*layout, error) {
	choose := fit == nil
	if choose {
		fit = new(Fit)
	}
	l, err := newLayout(data, m, fit.Merged)
	if err == nil && choose && m.MergeTypes && len(l.types) > 1 {
		fit.AlikeP = l.alikeTest()
		if fit.Merged = fit.AlikeP > alikeLevel; fit.Merged {
			l, err = newLayout(data, m, true)
		}
	}
	if err != nil {
		return nil, err
	}
	if choose && m.Factor != "" || fit.Factor != nil {
		err = l.addFactor(fit)
	}
	l.fit = *fit
	return l, err
}

func (l *layout) addFactor(fit *Fit) (err error) {
	e := new(estimate)
	e.fill(l, l.everyAuctionOnce())
	if fit.Factor == nil && l.Factor != Always && !(e.togetherness() > factorEvidence) {
		return nil
	}
	s := newSieve(l)
	switch {
	case s == nil:
		return errNoFactor
	case fit.Factor == nil:
		var settled bool
		settled, err = s.estimate()
		fit.Factor, fit.Unsettled = s.theta, !settled
	case len(fit.Factor) != s.size():
		return errNoFactor
	default:
		t := new(sieveState)
		t.reset(s, l.original.prices)
		err = s.adopt(t, fit.Factor)
	}
	l.sieve, l.dataRanks = s, e.ranks
	return err
}

// togetherness sums the products of centred ranks over all pairs of bids in an auction, over the standard
// deviation that this has if bids are independent.
func (e *estimate) togetherness() float64 {
	products, pairs := 0.0, 0.0
	for _, a := range e.auctions[:e.units] {
		total, squares, n := 0.0, 0.0, float64(a.end-a.first)
		for _, rank := range e.ranks[a.first:a.end] {
			total += rank - 0.5
			squares += (rank - 0.5) * (rank - 0.5)
		}
		products += (total*total - squares) / 2
		pairs += n * (n - 1) / 2
	}
	return 12 * products / math.Sqrt(pairs)
}

// crowdRanks places each price from −½ to ½ among those of the auctions in its group. Ties share their place.
func crowdRanks(prices []float64, groupOf func(bid int) int) []float64 {
	members := map[int][]int32{}
	for _, i := range ascending(prices) {
		members[groupOf(int(i))] = append(members[groupOf(int(i))], i)
	}
	ranks := make([]float64, len(prices))
	for _, order := range members {
		for first, end := 0, 0; first < len(order); first = end {
			for end < len(order) && prices[order[end]] == prices[order[first]] {
				end++
			}
			for _, i := range order[first:end] {
				ranks[i] = float64(first+end)/float64(2*len(order)) - 0.5
			}
		}
	}
	return ranks
}

// alikeTest gives the p-value of the types' bids having one distribution, given the number of bids.
// It compares their ranks' level and spread, both overall and within auctions, where a common factor
// cancels. Each comparison is a sum over auctions, and Bonferroni's rule joins them.
func (l *layout) alikeTest() float64 {
	size := func(bid int) int { a := l.auctions[l.bids[bid].auction]; return a.end - a.first }
	ranks, smallest := crowdRanks(l.original.prices[:l.realBids], size), 1.0
	tested := len(l.types)
	if tested == 2 {
		tested = 1 // the second's comparisons mirror the first's
	}
	for kind := range int32(tested) {
		shares := map[int]*average{}
		for i, b := range l.bids[:l.realBids] {
			if shares[size(i)] == nil {
				shares[size(i)] = new(average)
			}
			shares[size(i)].add(1, numeric.Indicator(b.kind == kind))
		}
		var totals, squares [4]float64
		for _, a := range l.auctions[:l.units] {
			var own [4]float64
			overall, mean := shares[a.end-a.first].mean(), sample.Mean(ranks[a.first:a.end])
			here := 0.0
			for _, b := range l.bids[a.first:a.end] {
				here += numeric.Indicator(b.kind == kind)
			}
			here /= float64(a.end - a.first)
			for i := a.first; i < a.end; i++ {
				is, rank := numeric.Indicator(l.bids[i].kind == kind), ranks[i]
				own[0] += (is - overall) * rank
				own[1] += (is - overall) * (rank*rank - 1.0/12)
				own[2] += (is - here) * rank
				own[3] += (is - here) * (rank - mean) * (rank - mean)
			}
			for k, value := range own {
				totals[k] += value
				squares[k] += value * value
			}
		}
		for k, total := range totals {
			if squares[k] > 1e-12 {
				smallest = min(smallest, twoSided(total/math.Sqrt(squares[k])))
			}
		}
	}
	return min(1, smallest*float64(4*tested))
}

// ReserveIsIdle reports whether the data's reserve keeps no bidder out.
//
// The share of bids within d of a reserve grows as d to some power: ½ if it binds, 1 if bids merely
// end there, and far more if they end before it. In between, the number of bids decides. If the
// reserve alone moved that number, bidders would not know it, and their bids would not fall with it.
func ReserveIsIdle(data *bids.Dataset, highestWins bool) bool {
	sign := Method{HighestWins: highestWins}.Sign()
	var prices, distances, crowd []float64
	for _, a := range data.Auctions {
		for k := 0; len(a.Bids) > 1 && k < len(a.Bids); k++ { // a bidder who knows that it is alone bids the reserve
			prices = append(prices, sign*a.Bids[k].Amount/a.Reserve)
			distances = append(distances, max(0, sign-prices[len(prices)-1]))
		}
	}
	nearest := max(10, int(math.Sqrt(float64(len(distances)))))
	if len(distances) <= nearest {
		return false
	}
	slices.Sort(distances)
	logs := 0.0
	for _, distance := range distances[:nearest] {
		logs += math.Log(distances[nearest] / distance)
	}
	switch power := float64(nearest) / logs; { // Hill's estimate
	case power > 2:
		return true
	case !(power > 0.6):
		return false
	}
	var levels []float64
	ranks := crowdRanks(prices, func(int) int { return 0 })
	for _, a := range data.Auctions {
		if n := len(a.Bids); n > 1 {
			levels, crowd, ranks = append(levels, sample.Mean(ranks[:n])), append(crowd, float64(n)), ranks[n:]
		}
	}
	usual, total, squares := sample.Mean(crowd), 0.0, 0.0
	centre := sample.Mean(levels)
	for a, level := range levels {
		product := (crowd[a] - usual) * (level - centre)
		total += product
		squares += product * product
	}
	return total < -3*math.Sqrt(squares)
}
