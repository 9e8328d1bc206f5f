package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

const (
	// factorDraws quantiles of an auction's posterior stand for its u in the statistics.
	factorDraws = 6
	// factorParts equally likely values stand for u in policies.
	factorParts = 8
	// The data say next to nothing of the density among the keenest private bids, while markups and their
	// means grow without bound as it falls. So a bid below this quantile of all its rivals gets the markup there.
	keenest = 0.02
)

// factorEstimate is what an estimate holds besides, under a common factor.
type factorEstimate struct {
	sieveState
	// meanU is the mean of u, at which private amounts are stated.
	meanU float64
	// limits holds the z of each shape at the quantiles keenest and 0.999.
	limits [][2]float64
	// draws has, for each auction, its bids' costs at each of factorDraws values of u.
	// levels has its factor at the mean of those.
	draws, levels []float64
}

// prepareFactor sets all but the costs. Parameters that are nil are estimated from the resample.
func (e *estimate) prepareFactor(l *layout, counts []int, theta []float64) {
	e.layout, e.counts, e.ranking, e.ranks = l, counts, l.original, l.dataRanks
	if l.scaling != nil {
		e.ranking = l.price(counts)
	}
	f := &e.common
	f.reset(l.sieve, e.prices)
	if theta == nil {
		theta = l.sieve.theta
		if slices.ContainsFunc(counts, func(count int) bool { return count != 1 }) {
			theta = f.refit(counts)
		}
	}
	f.set(theta)
	f.meanU, f.limits = 0, f.limits[:0]
	for j, chance := range f.prior {
		f.meanU += chance * f.node(j)
	}
	for i := range f.shapes {
		own := &f.shapes[i]
		f.limits = append(f.limits, [2]float64{own.quantile(keenest), own.quantile(0.999)})
	}
	e.costs = numeric.Resize(e.costs, len(l.bids))
}

// fillFactor is fill under a common factor. Auctions outside the resample get no costs.
func (e *estimate) fillFactor(l *layout, counts []int) {
	e.prepareFactor(l, counts, nil)
	f := &e.common
	f.draws, f.levels = numeric.Resize(f.draws, factorDraws*l.realBids), numeric.Resize(f.levels, l.units)
	e.participation = numeric.Resize(e.participation, len(l.auctions)*len(l.types))
	for i := range e.participation {
		e.participation[i] = 1
	}
	for auction, count := range counts {
		if count > 0 {
			e.fillAuction(auction)
			continue
		}
		for i := l.auctions[auction].first; i < l.auctions[auction].end; i++ {
			e.costs[i] = math.NaN()
		}
	}
	for i := l.realBids; i < len(l.bids); i++ {
		b := l.bids[i]
		e.costs[i] = f.cost(l.auctions[b.auction].like, b.kind, f.indexOf(int(b.auction)), e.prices[i], f.logOf(e.prices[i])-f.meanU)
	}
}

// fillAuction makes an auction's costs their posterior means.
func (e *estimate) fillAuction(auction int) {
	f, a := &e.common, e.auctions[auction]
	f.infer(auction, f.windows[auction])
	costs, mean := e.costs[a.first:a.end], 0.0
	clear(costs)
	for draw := range factorDraws {
		u := f.quantile(auction, (float64(draw)+0.5)/factorDraws)
		f.costsAt(auction, u, e.prices, f.drawn(auction, draw))
		numeric.AddScaled(costs, 1.0/factorDraws, f.drawn(auction, draw))
		mean += u / factorDraws
	}
	f.levels[auction] = f.factorAt(mean)
}

// drawAuction gives an auction the costs at one draw of its u. Over replicates and over auctions, the draws
// follow two irrational rotations, so that both a bid's interval and a sum's see the whole posterior.
func (e *estimate) drawAuction(auction, replicate int) {
	f, a := &e.common, e.auctions[auction]
	_, chance := math.Modf(float64(replicate)*math.Phi + float64(auction)*math.Sqrt2)
	f.infer(auction, f.windows[auction])
	f.costsAt(auction, f.quantile(auction, chance), e.prices, e.costs[a.first:a.end])
}

func (f *factorEstimate) drawn(auction, draw int) []float64 {
	a := f.auctions[auction]
	return f.draws[factorDraws*a.first+draw*(a.end-a.first):][:a.end-a.first]
}

// quantile is of the auction that infer last saw.
func (f *factorEstimate) quantile(auction int, chance float64) float64 {
	j := 0
	for ; j < len(f.posterior)-1 && f.posterior[j] <= chance; j++ {
		chance -= f.posterior[j]
	}
	return f.node(int(f.windows[auction].first) + j)
}

func (f *factorEstimate) factorAt(u float64) float64 {
	return math.Exp(f.sign * f.unit * (u - f.meanU))
}

func (f *factorEstimate) costsAt(auction int, u float64, prices, out []float64) {
	for k := range out {
		i := f.auctions[auction].first + k
		out[k] = f.cost(auction, f.bids[i].kind, f.indexOf(auction), prices[i], f.x[i]-u)
	}
}

// cost is the first-order condition among an auction's bidders, for a price whose private part is x.
// In logs, one over the rivals' hazard is the markup as a share of the bid.
func (f *factorEstimate) cost(auction int, kind int32, index, price, x float64) float64 {
	first, rivals := f.cellOf[auction], f.auctions[auction].rivals
	lowest := math.Inf(1)
	for other, n := range rivals {
		if c := first + int32(other); n > 1 || n == 1 && other != int(kind) {
			location, _, per := f.place(c, index)
			lowest = min(lowest, location+f.limits[f.cells[c].shape][0]/per)
		}
	}
	hazard := 0.0
	for other, n := range rivals {
		if other == int(kind) {
			n--
		}
		if c := first + int32(other); n > 0 {
			location, _, per := f.place(c, index)
			id := f.cells[c].shape
			hazard += float64(n) * per * f.shapes[id].hazard(min((max(x, lowest)-location)*per, f.limits[id][1]))
		}
	}
	return price - f.sign*price*f.unit/hazard
}

// privateAt returns the private part at a quantile, and its price at the mean of u.
func (f *factorEstimate) privateAt(auction, kind int, index, chance float64) (x, price float64) {
	c := f.cellOf[auction] + int32(kind)
	location, _, per := f.place(c, index)
	x = location + f.shapes[f.cells[c].shape].quantile(chance)/per
	return x, f.priceOf(x + f.meanU)
}

// field gives a type's costs and bids among an auction's bidders. Sorting the costs makes the bid function rise.
func (f *factorEstimate) field(auction, kind int, index float64) *field {
	own := new(field)
	for j := range own.bids {
		x, price := f.privateAt(auction, kind, index, quantileAt(j))
		own.bids[j], own.costs[j] = price, f.cost(auction, int32(kind), index, price, x)/f.rankBy[kind]
	}
	slices.Sort(own.costs[:])
	return own
}

// deviation is the standard deviation of the factor's logarithm.
func (f *factorEstimate) deviation() float64 {
	variance := 0.0
	for j, chance := range f.prior {
		variance += chance * (f.node(j) - f.meanU) * (f.node(j) - f.meanU)
	}
	return f.unit * math.Sqrt(variance)
}

// factorValues returns the factor's means over equally likely parts of its range.
func (e *estimate) factorValues() []float64 {
	if e.sieve == nil {
		return []float64{1}
	}
	f, means, below := &e.common, make([]float64, factorParts), 0.0
	for j, chance := range f.prior {
		from, to := below*factorParts, (below+chance)*factorParts
		for part := int(from); part < factorParts && float64(part) < to; part++ {
			means[part] += (min(to, float64(part+1)) - max(from, float64(part))) * f.factorAt(f.node(j))
		}
		below += chance
	}
	return means
}

// privateCost is a bid's cost in its bidder's own money, at the mean of u.
func (e *estimate) privateCost(i int) float64 {
	cost := e.costs[i] / e.rankBy[e.bids[i].kind]
	if e.sieve != nil {
		return cost / e.common.levels[e.bids[i].auction]
	}
	return cost
}
