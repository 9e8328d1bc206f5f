package maths

import (
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

func (r *ranking) factor(auction int) float64 {
	if r.factors == nil {
		return 1
	}
	return r.factors[auction]
}

var errNoCosts = errors.New("no auction's winner has a cost; if they were trimmed, use a smaller bandwidth or --boundary correct")

// describe writes the scalars, then the cost densities, then the probes' costs, and then any sieve's parameters.
func (c *curves) describe(e *estimate, out []float64) error {
	var values []float64
	for _, s := range e.scalars() {
		if values = append(values, s.value); s.name == "rent_mean" && math.IsNaN(s.value) {
			return errNoCosts
		}
	}
	values = c.costDensities(e, values)
	for i := e.realBids; i < len(e.bids); i++ {
		values = append(values, e.costs[i]/e.rankBy[e.bids[i].kind])
	}
	copy(out, append(values, e.common.at...))
	return nil
}

type scalar struct {
	name  string
	value float64
}

// average is a weighted mean that passes over NaN.
type average struct{ sum, weight float64 }

func (a *average) add(weight, value float64) {
	if !math.IsNaN(value) {
		a.sum, a.weight = a.sum+weight*value, a.weight+weight
	}
}

func (a *average) merge(other average) { a.sum, a.weight = a.sum+other.sum, a.weight+other.weight }

func (a *average) mean() float64 { return a.sum / a.weight }

// tally holds the averages over one type's bids, or over all.
type tally struct {
	cost, costSquared, winnerCost, rent, wins, participation average
	markups                                                  histogram
}

// histogram counts markups as shares of the bid, which gives medians with no sorting.
type histogram struct {
	// The bins are even in m/(1 + m), so they hold any markup m.
	bins  [4000]float64
	total float64
}

func (h *histogram) add(weight, price, cost float64) {
	if markup := price - cost; !math.IsNaN(markup) {
		h.bins[min(int(markup/(markup+math.Abs(price))*float64(len(h.bins))), len(h.bins)-1)] += weight
		h.total += weight
	}
}

func (h *histogram) median() float64 {
	left := h.total / 2
	for bin, weight := range &h.bins {
		if weight > 0 && weight >= left {
			position := (float64(bin) + left/weight) / float64(len(h.bins))
			return position / (1 - position)
		}
		left -= weight
	}
	return math.NaN()
}

func (t *tally) merge(other *tally) {
	numeric.AddScaled(t.markups.bins[:], 1, other.markups.bins[:])
	t.markups.total += other.markups.total
	t.cost.merge(other.cost)
	t.rent.merge(other.rent)
}

// totals holds the averages over auctions, and the tally of each type.
type totals struct {
	kinds                                []tally
	winnersMarkups                       histogram
	payment, inefficient, loss, negative average
	rankProducts, rankSquares, rankMean  average
}

// addCosts counts one set of costs of an auction's bids.
func (t *totals) addCosts(e *estimate, index int, weight float64, costs []float64) {
	first := e.auctions[index].first
	winner, price := e.bids[first], e.prices[first]
	winnersCost := costs[0] / e.rankBy[winner.kind]
	lowestOther := winnersCost
	for k, ranked := range costs {
		b := &e.bids[first+k]
		cost := ranked / e.rankBy[b.kind]
		// Within a type the lower bid has the lower cost, whatever noise says.
		if b.kind != winner.kind {
			lowestOther = min(lowestOther, cost)
		}
		if own := &t.kinds[b.label]; !math.IsNaN(cost) {
			own.cost.add(weight, cost)
			own.costSquared.add(weight, cost*cost)
			own.markups.add(weight, e.prices[first+k], ranked)
			t.negative.add(weight, numeric.Indicator(e.sign*cost < 0))
		}
	}
	t.winnersMarkups.add(weight, price, costs[0])
	t.kinds[winner.label].winnerCost.add(weight, winnersCost)
	t.kinds[winner.label].rent.add(weight, (price-costs[0])/e.rankBy[winner.kind])
	if loss := winnersCost - lowestOther; !math.IsNaN(loss) {
		t.inefficient.add(weight, numeric.Indicator(loss > 0))
		t.loss.add(weight, loss)
	}
}

// addAuction counts an auction. Under a common factor its costs are a distribution.
func (t *totals) addAuction(e *estimate, index int) {
	a, weight := e.auctions[index], e.weight(index)
	if e.sieve == nil {
		t.addCosts(e, index, weight, e.costs[a.first:a.end])
	}
	for draw := 0; e.sieve != nil && draw < factorDraws; draw++ {
		t.addCosts(e, index, weight/factorDraws, e.common.drawn(index, draw))
	}
	winner, rankSum, rankSquares := e.bids[a.first], 0.0, 0.0
	t.payment.add(weight, e.prices[a.first]/e.rankBy[winner.kind])
	for _, rank := range e.ranks[a.first:a.end] {
		rankSum += rank - 0.5
		rankSquares += (rank - 0.5) * (rank - 0.5)
	}
	if n := float64(a.end - a.first); n > 1 {
		t.rankProducts.add(weight, (rankSum*rankSum-rankSquares)/(n*(n-1)))
		t.rankSquares.add(weight, rankSquares/n)
		t.rankMean.add(weight, rankSum/n)
	}
	for kind := range t.kinds {
		t.kinds[kind].wins.add(weight, numeric.Indicator(kind == int(winner.label)))
		t.kinds[kind].participation.add(weight, e.participation[index*len(e.types)+e.kindOf(kind)])
	}
}

// scalars are the rows of summary.csv. Their names are the same in every resample.
func (e *estimate) scalars() []scalar {
	t := totals{kinds: make([]tally, len(e.labels))}
	for a, count := range e.counts {
		if count > 0 {
			t.addAuction(e, a)
		}
	}
	rows := t.scalars(e.layout)
	for kind := 0; e.Rivals == Potential && kind < len(t.kinds); kind++ {
		rows = append(rows, scalar{"participation[" + e.labels[kind] + "]", t.kinds[kind].participation.mean()})
	}
	centre := t.rankMean.mean() * t.rankMean.mean()
	rows = append(rows, scalar{"bid_correlation", (t.rankProducts.mean() - centre) / (t.rankSquares.mean() - centre)})
	if !e.HighestWins {
		rows = append(rows, scalar{"negative_cost_share", t.negative.mean()})
	}
	if e.sieve != nil {
		rows = append(rows, scalar{"sigma_u", e.common.deviation()})
	}
	for k, slope := range e.slopes {
		rows = append(rows, scalar{"scale_effect[" + e.scaling.names[k] + "]", slope})
	}
	return rows
}

// scalars are the rows that follow from the bids and their costs alone.
func (t *totals) scalars(l *layout) []scalar {
	var all tally
	for kind := range t.kinds {
		all.merge(&t.kinds[kind])
	}
	noun := l.Noun()
	rows := []scalar{
		{noun + "_mean", l.sign * all.cost.mean()}, {"markup_median", all.markups.median()},
		{"rent_mean", all.rent.mean()}, {"winner_markup_median", t.winnersMarkups.median()},
	}
	byType := func(name string, value func(*tally) float64) {
		for kind := range t.kinds {
			rows = append(rows, scalar{name + "[" + l.labels[kind] + "]", value(&t.kinds[kind])})
		}
	}
	if len(l.labels) > 1 {
		byType(noun+"_mean", func(t *tally) float64 { return l.sign * t.cost.mean() })
		byType("rent_mean", func(t *tally) float64 { return t.rent.mean() })
		rows = append(rows, scalar{"inefficient_share", t.inefficient.mean()}, scalar{"efficiency_loss", t.loss.mean()})
		byType("markup_median", func(t *tally) float64 { return t.markups.median() })
		byType("win_share", func(t *tally) float64 { return t.wins.mean() })
	}
	byType(noun+"_sd", func(t *tally) float64 { return math.Sqrt(max(0, t.costSquared.mean()-t.cost.mean()*t.cost.mean())) })
	byType("winner_"+noun, func(t *tally) float64 { return l.sign * t.winnerCost.mean() })
	return append(rows, scalar{"payment", l.sign * t.payment.mean()})
}
