package nonparametric

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

const allTypes = "all"

// layout is the data as the estimator reads them, and all that stays the same
// from one resample to the next: pools, bandwidths, potential bidders and grids.
//
// A price is a bid over its auction's scale. In a sale it is negated, so that
// the lowest price always wins and a bidder's value is minus its cost.
type layout struct {
	method
	types []string
	sign  float64

	// The first units of auctions and the first realBids of bids are the data.
	// The rest are probes, which weigh nothing and trace the bid functions.
	auctions        []auction
	bids            []bid
	units, realBids int

	pools    []pool
	scaling  *scaling // nil unless covariates scale costs
	index    *index   // nil unless covariates shape them
	original *ranking // of the data themselves
}

type auction struct {
	first, end int // its bids, the winner's first
	// rivals counts the bidders of each type that a bidder reckons with, itself included.
	rivals []int
	// pools gives the pool of each type's bid distribution, or -1.
	pools []int
}

type bid struct {
	auction, kind int32
	share         float64 // of the reserve or estimate, or the amount itself
	weight        float64 // in its pool
}

func newLayout(data *bids.Dataset, m method) (*layout, error) {
	l := &layout{method: m, types: data.Types, sign: 1, units: len(data.Auctions), realBids: data.BidCount()}
	if m.Symmetric {
		l.types = []string{allTypes}
	}
	if m.HighestWins {
		l.sign = -1
	}
	l.gather(data)
	if err := l.countPotential(); err != nil {
		return nil, err
	}
	// Under a binding reserve, bids over the reserve must share one top, so nothing else may scale them.
	scales, shapes := columnsFor(data, bids.ScalesCosts), columnsFor(data, bids.ShapesCosts)
	if m.Rivals == potential {
		scales, shapes = nil, slices.Concat(scales, shapes)
	}
	var err error
	if l.index, err = newIndex(data, shapes, m); err != nil {
		return nil, err
	}
	l.assignPools()
	l.scaling = newScaling(data, scales, l)
	l.original = l.rank(l.everyAuctionOnce(), nil)
	if err := l.chooseBandwidths(); err != nil {
		return nil, err
	}
	return l, nil
}

func columnsFor(data *bids.Dataset, use bids.Use) (columns []int) {
	for i, c := range data.Covariates {
		if c.Use == use {
			columns = append(columns, i)
		}
	}
	return columns
}

func (l *layout) gather(data *bids.Dataset) {
	kinds := len(l.types)
	l.auctions, l.bids = make([]auction, l.units, l.units+probedConfigurations), make([]bid, 0, l.realBids+l.probeRoom())
	shared := make([]int, 2*kinds*l.units)
	for i := range data.Auctions {
		source, own := &data.Auctions[i], shared[2*kinds*i:]
		a := auction{len(l.bids), len(l.bids) + len(source.Bids), own[:kinds:kinds], own[kinds : 2*kinds]}
		for _, b := range source.Bids {
			kind := b.Type % kinds
			a.rivals[kind]++
			l.bids = append(l.bids, bid{int32(i), int32(kind), b.Amount / data.ScaleOf(source), 1})
		}
		if l.HighestWins {
			slices.Reverse(l.bids[a.first:])
		}
		for k := a.first; k < a.end && l.Weights == "auction"; k++ {
			l.bids[k].weight = 1 / float64(a.rivals[l.bids[k].kind])
		}
		l.auctions[i] = a
	}
}

// countPotential gives every auction the same bidders, if a reserve keeps some out unseen.
func (l *layout) countPotential() error {
	if l.Rivals != potential {
		return nil
	}
	counts, total := make([]int, len(l.types)), 0
	for kind, name := range l.types {
		for _, a := range l.auctions {
			counts[kind] = max(counts[kind], a.rivals[kind])
		}
		if given, ok := l.Potential[name]; ok && given < counts[kind] {
			return usage.Errorf("--potential %s=%d, but one auction has %d bids of that type; give at least that", name, given, counts[kind])
		}
		counts[kind] = cmp.Or(l.Potential[name], counts[kind])
		total += counts[kind]
	}
	if total < 2 {
		return usage.Errorf("no auction has two bids, so the bidders' rivals are unknown; give --potential TYPE=N")
	}
	for i := range l.auctions {
		l.auctions[i].rivals = counts
	}
	return nil
}

func (l *layout) everyAuctionOnce() []int { return slices.Repeat([]int{1}, l.units) }

// ranking is the bids in order of price, pool by pool.
type ranking struct {
	prices []float64
	// factors are the scaling covariates' effects on each auction, and slopes their coefficients.
	factors, slopes []float64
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
	// rivals counts the bidder's rivals of the pool's type.
	rivals int32
	own    bool
}

// rank sorts the bids under a resample. near, unless nil, is a ranking in nearly the same order.
func (l *layout) rank(counts []int, near *ranking) *ranking {
	if l.scaling == nil && near != nil {
		return near
	}
	r := &ranking{prices: make([]float64, len(l.bids), cap(l.bids)), lists: make([][]listed, len(l.pools))}
	if l.scaling != nil {
		r.factors, r.slopes = l.scaling.fit(l, counts)
	}
	for i, b := range l.bids {
		if r.prices[i] = l.sign * b.share; int(b.auction) < len(r.factors) {
			r.prices[i] /= r.factors[b.auction]
		}
	}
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

func (l *layout) probeRoom() int { return probedConfigurations * len(l.types) * probePoints }

// enlist appends a bid to the list of each pool in its auction.
func (l *layout) enlist(lists [][]listed, i int32, prices []float64) {
	place, stretch := l.transform(prices[i])
	b := l.bids[i]
	a := &l.auctions[b.auction]
	for kind, p := range a.pools {
		if p < 0 {
			continue
		}
		entry := listed{place: place, stretch: stretch, bid: i, auction: b.auction, rivals: int32(a.rivals[kind])}
		if int(b.kind) == kind {
			entry.own, entry.weight, entry.rivals = true, b.weight, entry.rivals-1
		}
		lists[p] = append(lists[p], entry)
	}
}

// transform returns an increasing function of a price, and its derivative.
func (l *layout) transform(price float64) (place, stretch float64) {
	switch l.Transform {
	case logarithm:
		return l.sign * math.Log(l.sign*price), l.sign / price
	case root:
		distance := math.Sqrt(max(0, l.sign-price)) // the reserve's price is the sign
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
