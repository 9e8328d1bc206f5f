package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// estimate is the first step under one resample: a cost for every bid. It can
// be filled again and again, and keeps its memory.
type estimate struct {
	*layout
	*ranking
	counts []int
	// costs are NaN where trimmed, or where the resample has no rival bids.
	costs []float64
	// ranks place each bid in its own type's distribution, from 0 to 1.
	ranks []float64
	// participation is each type's chance of a cost below the reserve, auction by auction.
	participation []float64

	common factorEstimate

	views                                  []view
	weights, places, parts, room, smoothed []float64
	entries                                []int32
}

// view is a pool's bid distribution at each bid of its list.
type view struct{ density, survival []float64 }

// weight is how much an auction counts. Probes count nothing.
func (e *estimate) weight(auction int) float64 {
	if auction >= len(e.counts) {
		return 0
	}
	return float64(e.counts[auction])
}

// fill estimates the costs by equations (7) to (9) of the paper.
func (e *estimate) fill(l *layout, counts []int) {
	if l.sieve != nil {
		e.fillFactor(l, counts)
		return
	}
	e.layout, e.counts, e.ranking = l, counts, l.rank(counts, l.original)
	e.costs, e.ranks = numeric.Zeros(e.costs, len(l.bids)), numeric.Zeros(e.ranks, len(l.bids))
	e.participation, e.views = numeric.Zeros(e.participation, len(l.auctions)*len(l.types)), numeric.Resize(e.views, len(l.pools))
	for p, list := range e.lists {
		e.views[p] = view{numeric.Zeros(e.views[p].density, len(list)), numeric.Zeros(e.views[p].survival, len(list))}
	}
	for near := range l.slices(counts) {
		e.addParticipation(near)
		for p := range l.pools {
			e.addView(p, near)
		}
	}
	// Until the last loop, costs holds the hazard of the lowest rival bid.
	for p, list := range e.lists {
		kind, view := l.pools[p].kind, e.views[p]
		for k := range list {
			b, chance := &list[k], 1.0
			if l.Rivals == Potential {
				chance = e.participation[int(b.auction)*len(l.types)+kind]
			}
			if b.own {
				e.ranks[b.bid] = 1 - view.survival[k]
			}
			if b.rivals > 0 && chance > 0 {
				e.costs[b.bid] += float64(b.rivals) * hazard(chance, view.density[k], view.survival[k], b.stretch)
			}
		}
	}
	for i, hazard := range e.costs {
		if e.costs[i] = e.prices[i] - 1/hazard; hazard == 0 {
			e.costs[i] = math.NaN()
		}
	}
	if l.Boundary == Trim {
		e.trim()
	}
}

// hazard is that of one rival's bid. A bid that this rival always beats cannot
// win, and by convention equals its cost.
func hazard(participation, density, survival, stretch float64) float64 {
	beaten := 1 - participation*(1-survival)
	if beaten < 1e-12 || math.IsInf(stretch, 1) {
		return math.Inf(1)
	}
	return participation * density * stretch / beaten
}

// addParticipation is equation (9), allowing for the auctions that drew no bid
// and so are not in the data.
func (e *estimate) addParticipation(near slice) {
	kinds := len(e.types)
	chances := make([]float64, kinds)
	for kind := range chances {
		chances[kind] = 1
	}
	if e.Rivals == Potential {
		chances = e.chancesOfBidding(near.weights)
	}
	for a, share := range near.shares {
		numeric.AddScaled(e.participation[a*kinds:][:kinds], share, chances)
	}
}

func (e *estimate) chancesOfBidding(weights []float64) []float64 {
	seen, total, counts := make([]float64, len(e.types)), 0.0, e.auctions[0].rivals
	for a, weight := range weights[:e.units] {
		total += weight
		for _, b := range e.bids[e.auctions[a].first:e.auctions[a].end] {
			seen[b.kind] += weight
		}
	}
	for kind := range seen {
		seen[kind] /= total * float64(counts[kind])
	}
	// The chance of at least one bid scales them all, and is a fixed point.
	excess := func(some float64) float64 {
		nobody := 1.0
		for kind, share := range seen {
			nobody *= numeric.Power(1-some*share, counts[kind])
		}
		return (1-nobody)/some - 1
	}
	const least = 1e-6
	some := least
	if low, high := excess(least), excess(1); high >= 0 {
		some = 1
	} else if low > 0 {
		some = numeric.Root(excess, least, 1, low, high, 1e-13)
	}
	for kind := range seen {
		seen[kind] *= some
	}
	return seen
}

// addView adds one slice's share of a pool's density and survival function.
func (e *estimate) addView(p int, near slice) {
	pool, list, view := e.pools[p], e.lists[p], e.views[p]
	entries, places, weights := slices.Grow(e.entries[:0], len(list)), slices.Grow(e.places[:0], len(list)), slices.Grow(e.weights[:0], len(list))
	for k := range list {
		b := &list[k]
		if weight := b.weight * near.weights[b.auction]; weight > 0 || near.shares[b.auction] > 0 {
			entries, places, weights = append(entries, int32(k)), append(places, b.place), append(weights, weight)
		}
	}
	e.entries, e.places, e.weights, e.smoothed = entries, places, weights, numeric.Resize(e.smoothed, len(places))
	low, high, total := support(places, weights)
	if kernel := (smoother{pool.bandwidth, e.Boundary == correct}); total > 0 && e.Corrected {
		e.parts, e.room = slices.Grow(e.parts[:0], len(entries)), numeric.Resize(e.room, len(entries))
		for _, k := range entries {
			e.parts = append(e.parts, float64(list[k].rivals)/float64(list[k].allRivals))
		}
		kernel.leftOut(places, weights, e.parts, e.room, e.smoothed)
	} else if total > 0 {
		kernel.densities(places, weights, e.smoothed)
	}
	oneBid, above, counted := pool.unit/total, total, 0
	floor := oneBid * biweight(0) / pool.bandwidth
	for j, k := range entries {
		for ; counted < len(places) && places[counted] <= places[j]; counted++ {
			above -= weights[counted]
		}
		share := near.shares[list[k].auction]
		if share == 0 {
			continue
		}
		if total == 0 {
			// No bid of this type is near: it stays out, or its bids are unknown.
			view.survival[k] += share
			if e.Rivals == Observed {
				view.density[k] = math.NaN()
			}
			continue
		}
		// No density is taken to be lower than one bid at that place would make
		// it, nor higher outside the data than their absence there allows.
		density := max(e.smoothed[j], floor)
		if gap := max(low-places[j], places[j]-high); gap > 0 {
			density = min(density, 3*oneBid/gap)
		}
		others := total
		if e.Corrected && weights[j] < total {
			others -= weights[j]
		}
		view.density[k] += share * density
		view.survival[k] += share * max(0, above/others)
	}
}

// trim removes the costs of bids within a bandwidth of either end of their pool.
func (e *estimate) trim() {
	for p, list := range e.lists {
		e.places, e.weights = e.places[:0], e.weights[:0]
		for _, b := range list {
			e.places, e.weights = append(e.places, b.place), append(e.weights, b.weight*e.weight(int(b.auction)))
		}
		low, high, _ := support(e.places, e.weights)
		for _, b := range list {
			if b.own && min(b.place-low, high-b.place) < e.pools[p].bandwidth {
				e.costs[b.bid] = math.NaN()
			}
		}
	}
}
