package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// unbalance applies the rule of supplement B to one bid: an item is over (under)
// if it is bid above (below) its unit cost, and more than 25% above (below) the
// mean of the four lowest other bidders. It also returns the item furthest off in money.
func (p *Project) unbalance(k int) (over, under, worst int) {
	worst = -1
	others := slices.Delete(slices.Clone(p.Bids), k, k+1)
	others, furthest := others[:min(4, len(others))], 0.0
	for i, amount := range p.Bids[k].Amounts {
		mean := 0.0
		for _, other := range others {
			mean += other.Amounts[i] / float64(len(others))
		}
		switch value := p.Items[i].Value; {
		case amount > value && amount > 1.25*mean:
			over++
		case amount < value && amount < 0.75*mean:
			under++
		default:
			continue
		}
		if gap := math.Abs(amount - mean); gap > furthest {
			furthest, worst = gap, i
		}
	}
	return over, under, worst
}

const (
	// riskDeviations puts the money at risk at a loss that is exceeded once in twenty times.
	riskDeviations = 1.645
	// furthestUpset is how many deviations one quantity may move, to be named as changing the winner.
	furthestUpset = 6
	// namedItems is how many items a review names.
	namedItems = 5
)

// Review says what the buyer stands to lose by a bid's skew: what it would pay at the bid's prices, less
// what it would pay at balanced prices with the same total. Quantities vary as bidders believe.
type Review struct {
	Project, Bid int
	// Over and Under count the items that break the rule of supplement B, and Furthest is the worst of them, or -1.
	Over, Under, Furthest int
	// Expected is the mean loss, and AtRisk the one that is exceeded with a chance of 5%.
	// Actual is at the final quantities, or NaN.
	Expected, AtRisk, Actual float64
	// Items are those with the largest parts of AtRisk.
	Items []Exposure
	// Upset is the winner's likeliest one, and for another bid that by the bid itself. It is nil without a rival.
	Upset *Upset
}

// Exposure is one item's amount at the balanced price, and its part of the money at risk.
type Exposure struct {
	_                struct{} `cbor:",toarray"`
	Item             int
	Balanced, AtRisk float64
}

// Upset is the event that a rival's prices cost less than the winner's at the final quantities.
type Upset struct {
	Rival int
	// Regret is the expected saving from the rival's prices, where there is one.
	Chance, Regret float64
	// Item alone would do it, at this Ratio to its estimate, with the least surprise. It is -1 if none
	// plausibly would, or if the expected quantities already do.
	Item  int
	Ratio float64
	// Saving is at the final quantities, or NaN.
	Saving float64
}

// reviewBids returns the reviews of all bids, those with most money at risk first.
func reviewBids(t *Tabs, beliefs []belief) (reviews []Review) {
	for n, start := range t.Starts() {
		p := &t.Projects[n]
		lines, first := p.statusQuo(beliefs[start:]), len(reviews)
		for k := range p.Bids {
			r := p.review(k, lines, !t.NoCosts)
			r.Project = n
			if k > 0 {
				r.Upset = p.upset(k, lines)
				if winner := &reviews[first]; winner.Upset == nil || r.Upset.Chance > winner.Upset.Chance {
					winner.Upset = r.Upset
				}
			}
			reviews = append(reviews, r)
		}
	}
	slices.SortStableFunc(reviews, func(a, b Review) int { return cmp.Compare(b.AtRisk, a.AtRisk) })
	return reviews
}

// balanced spreads a bid's total as is usual: each item gets the median of its shares in the other bids
// and in the estimate. Items at a fixed price keep it.
func (p *Project) balanced(k int, hasEstimate bool) []float64 {
	free := func(amounts []float64) (sum float64) {
		for i, amount := range amounts {
			sum += amount * numeric.Indicator(!p.Items[i].Fixed)
		}
		return sum
	}
	var others [][]float64
	if hasEstimate {
		others = append(others, mapped(p.Items, func(i Item) float64 { return i.Value }))
	}
	for j, b := range p.Bids {
		if j != k && free(b.Amounts) > 0 {
			others = append(others, b.Amounts)
		}
	}
	own := p.Bids[k].Amounts
	if len(others) == 0 {
		return own
	}
	totals, shares, usual := mapped(others, free), make([]float64, len(others)), make([]float64, len(own))
	for i := range usual {
		for j, amounts := range others {
			shares[j] = amounts[i] / totals[j]
		}
		slices.Sort(shares)
		usual[i] = sample.Quantile(shares, 0.5)
	}
	if free(usual) == 0 {
		return own
	}
	rescale(usual, free(own)/free(usual))
	for i := range usual {
		if p.Items[i].Fixed {
			usual[i] = own[i]
		}
	}
	return usual
}

// difference returns the mean and the deviation of what changes in quantity add to one list of amounts over
// another, and its value at the final quantities, or NaN.
func (p *Project) difference(amounts, others []float64, lines []Line) (mean, deviation, actual float64) {
	known := false
	for i, l := range lines {
		gap := amounts[i] - others[i]
		mean += gap * (l.Ratio - 1)
		deviation += numeric.Power(gap*l.Deviation, 2)
		actual += gap * (l.Final - 1)
		known = known || p.Items[i].HasFinal()
	}
	if !known {
		actual = math.NaN()
	}
	return mean, math.Sqrt(deviation), actual
}

func (p *Project) review(k int, lines []Line, hasEstimate bool) Review {
	r, amounts, usual := Review{Bid: k, Furthest: -1}, p.Bids[k].Amounts, p.balanced(k, hasEstimate)
	if len(p.Bids) > 1 {
		r.Over, r.Under, r.Furthest = p.unbalance(k)
	}
	mean, deviation, actual := p.difference(amounts, usual, lines)
	r.Expected, r.AtRisk, r.Actual = mean, mean+riskDeviations*deviation, actual
	var parts []Exposure // they add up to AtRisk
	for i, l := range lines {
		gap := amounts[i] - usual[i]
		part := gap * (l.Ratio - 1)
		if deviation > 0 {
			part += riskDeviations * numeric.Power(gap*l.Deviation, 2) / deviation
		}
		if part > r.AtRisk/50 && part > 0 {
			parts = append(parts, Exposure{Item: i, Balanced: usual[i], AtRisk: part})
		}
	}
	slices.SortStableFunc(parts, func(a, b Exposure) int { return cmp.Compare(b.AtRisk, a.AtRisk) })
	r.Items = slices.Clone(parts[:min(len(parts), namedItems)])
	return r
}

func (p *Project) upset(k int, lines []Line) *Upset {
	winner, rival := &p.Bids[0], &p.Bids[k]
	mean, deviation, actual := p.difference(winner.Amounts, rival.Amounts, lines)
	lead := rival.Total - winner.Total
	mean -= lead
	u := &Upset{Rival: k, Chance: numeric.Indicator(mean > 0), Regret: max(mean, 0), Item: -1, Saving: actual - lead}
	if deviation == 0 {
		return u
	}
	u.Chance = dist.NormalMass(math.Inf(-1), mean/deviation)
	u.Regret = mean*u.Chance + deviation*dist.NormalDensity(mean/deviation)
	widest := 0.0
	for i, l := range lines {
		gap := winner.Amounts[i] - rival.Amounts[i]
		ratio, reach := l.Ratio-mean/gap, math.Abs(gap*l.Deviation)
		if mean <= 0 && ratio >= 0 && reach > widest && -mean < furthestUpset*reach {
			widest, u.Item, u.Ratio = reach, i, ratio
		}
	}
	return u
}
