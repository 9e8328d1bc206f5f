package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// ranking is the bids in order of price, pool by pool.
type ranking struct {
	prices []float64
	// factors are the scaling covariates' effects on each auction, and slopes their coefficients.
	factors, slopes []float64
	// usual is the log effect that the factors are measured from.
	usual float64
	// Each pool lists every bid that competes against its type, whether or not it is a member.
	lists [][]listed
}

// listed is a bid in a pool's list. It repeats what the estimator needs of the bid
// and its auction, which would cost a cache miss each to look up in order of price.
type listed struct {
	// place is the transformed price, and stretch the transform's derivative there.
	place, stretch float64
	// weight is 0 unless the bid is the pool's own.
	weight       float64
	bid, auction int32
	// rivals counts the bidder's rivals of the pool's type, and allRivals those of any.
	rivals    int32
	allRivals uint16
	own       bool
}

// price is rank without the lists.
func (l *layout) price(counts []int) *ranking {
	r := &ranking{prices: make([]float64, len(l.bids), cap(l.bids))}
	if l.scaling != nil {
		r.factors, r.slopes, r.usual = l.scaling.fit(l, counts)
	}
	for i, b := range l.bids {
		r.prices[i] = l.priceOf(b)
		if int(b.auction) < len(r.factors) {
			r.prices[i] /= r.factors[b.auction]
		}
	}
	return r
}

func (l *layout) priceOf(b bid) float64 { return l.sign * b.share * l.rankBy[b.kind] }

// rank sorts the bids under a resample. near, unless nil, is a ranking in nearly the same order.
func (l *layout) rank(counts []int, near *ranking) *ranking {
	if l.scaling == nil && near != nil {
		return near
	}
	r := l.price(counts)
	r.lists = make([][]listed, len(l.pools))
	sizes := make([]int, len(l.pools))
	for _, a := range l.auctions {
		for _, p := range a.pools {
			if p >= 0 {
				sizes[p] += a.end - a.first
			}
		}
	}
	for p, size := range sizes {
		r.lists[p] = make([]listed, 0, size+l.probeRoom())
	}
	// Filling in order and sorting each list misses the cache far less than one sort of all.
	for i := range l.bids {
		l.enlist(r.lists, int32(i), r.prices)
	}
	var places []float64
	var unsorted []listed
	for _, list := range r.lists {
		places, unsorted = numeric.Resize(places, len(list)), append(unsorted[:0], list...)
		for k := range list {
			places[k] = list[k].place
		}
		for k, from := range ascending(places) {
			list[k] = unsorted[from]
		}
	}
	return r
}

func (l *layout) probeRoom() int { return probedConfigurations * len(l.types) * ProbePoints }

// enlist appends a bid to the list of each pool in its auction.
func (l *layout) enlist(lists [][]listed, i int32, prices []float64) {
	b := l.bids[i]
	place, stretch := l.transform(prices[i], int(b.kind))
	a := &l.auctions[b.auction]
	bidders := a.bidders()
	for kind, p := range a.pools {
		if p < 0 {
			continue
		}
		entry := listed{place: place, stretch: stretch, bid: i, auction: b.auction, rivals: int32(a.rivals[kind])}
		entry.allRivals = uint16(min(max(bidders-1, 1), math.MaxUint16))
		if l.rankBy[kind] != l.rankBy[b.kind] {
			entry.place, entry.stretch = l.transform(prices[i], kind)
		}
		if alignment := l.pools[p].alignment; alignment != nil {
			alignment.apply(&entry, bidders)
		}
		if int(b.kind) == kind {
			entry.own, entry.weight, entry.rivals = true, b.weight, entry.rivals-1
		}
		lists[p] = append(lists[p], entry)
	}
}

// transform returns an increasing function of a price, and its derivative, for the pool of a type.
func (l *layout) transform(price float64, kind int) (place, stretch float64) {
	switch l.Transform {
	case Log:
		return l.sign * math.Log(l.sign*price), l.sign / price
	case Root:
		reserve := l.sign * l.rankBy[kind]
		if price > reserve && len(l.Preferences) > 0 {
			return price - reserve, 0 // a rival's bid, which ranks behind all of this type's
		}
		distance := math.Sqrt(max(0, reserve-price))
		return -distance, 0.5 / distance
	}
	return price, 1
}

// ascending returns the indices that sort values, equal ones in their own
// order. A radix sort keeps a whole estimate linear in the number of bids.
func ascending(values []float64) []int32 {
	type entry struct {
		key   uint64
		index int32
	}
	const bits, mask = 11, 1<<11 - 1
	from, to := make([]entry, len(values)), make([]entry, len(values))
	for i, v := range values {
		key := math.Float64bits(v)
		from[i] = entry{key ^ (uint64(int64(key)>>63) | 1<<63), int32(i)}
	}
	for shift := 0; shift < 64; shift += bits {
		var starts [mask + 2]int32
		for _, e := range from {
			starts[e.key>>shift&mask+1]++
		}
		for digit := range mask {
			starts[digit+1] += starts[digit]
		}
		for _, e := range from {
			digit := e.key >> shift & mask
			to[starts[digit]] = e
			starts[digit]++
		}
		from, to = to, from
	}
	order := make([]int32, len(values))
	for i, e := range from {
		order[i] = e.index
	}
	return order
}
