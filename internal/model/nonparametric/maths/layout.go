package maths

import (
	"cmp"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
)

// layout is the data as the estimator reads them, and all that stays the same
// from one resample to the next: pools, bandwidths, potential bidders and grids.
//
// A price is a bid over its auction's scale. In a sale it is negated, so that
// the lowest price always wins and a bidder's value is minus its cost. Under a
// preference, prices and costs are as they are ranked, which leaves the game as it is.
type layout struct {
	Method
	// Results tell the labels apart. Bidders tell the types apart, which are the labels unless those are merged.
	labels, types []string
	sign          float64
	// rankBy has Method.rankBy for each type.
	rankBy []float64

	// The first units of auctions and the first realBids of bids are the data.
	// The rest are probes, which weigh nothing and trace the bid functions.
	auctions        []auction
	bids            []bid
	units, realBids int

	pools    []pool
	scaling  *scaling // nil unless covariates scale costs
	index    *index   // nil unless covariates shape them
	original *ranking // of the data themselves

	fit   Fit
	sieve *sieve // nil unless there is a common factor
	// dataRanks are an estimate's ranks in the data themselves, which resamples keep under a common factor.
	dataRanks []float64
}

type auction struct {
	first, end int // its bids, the winner's first
	// rivals counts the bidders of each type that a bidder reckons with, itself included.
	rivals []int
	// pools gives the pool of each type's bid distribution, or -1.
	pools []int
	// like is the auction of the data that a probe copies.
	like int
}

type bid struct {
	auction, kind int32
	// source is its place as Method.Best takes it.
	label, source int32
	share         float64 // of the reserve or estimate, or the amount itself
	weight        float64 // in its pool
}

func blankLayout(m Method, labels []string, merged bool) *layout {
	l := &layout{Method: m, labels: labels, types: labels, sign: m.Sign()}
	if merged {
		l.types = []string{AllTypes}
	}
	for _, name := range l.types {
		l.rankBy = append(l.rankBy, m.rankBy(name))
	}
	return l
}

func (l *layout) kindOf(label int) int { return label % len(l.types) }

func newLayout(data *bids.Dataset, m Method, merged bool) (*layout, error) {
	l := blankLayout(m, m.Types(data), merged)
	l.units, l.realBids = len(data.Auctions), data.BidCount()
	l.gather(data)
	if err := l.countPotential(); err != nil {
		return nil, err
	}
	// Under a binding reserve, bids over the reserve must share one top, so nothing else may scale them.
	scales, shapes := ColumnsFor(data, bids.ScalesCosts), ColumnsFor(data, bids.ShapesCosts)
	if m.Rivals == Potential {
		scales, shapes = nil, slices.Concat(scales, shapes)
	}
	var err error
	if l.index, err = newIndex(data, shapes, m); err != nil {
		return nil, err
	}
	l.assignPools()
	l.scaling = newScaling(data, scales, l)
	l.original = l.rank(l.everyAuctionOnce(), nil)
	if m.Corrected && l.align() {
		l.original = l.rank(l.everyAuctionOnce(), nil)
	}
	if err := l.chooseBandwidths(); err != nil {
		return nil, err
	}
	return l, nil
}

// ColumnsFor lists the covariates that have a use.
func ColumnsFor(data *bids.Dataset, use bids.Use) (columns []int) {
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
		a := auction{first: len(l.bids), end: len(l.bids) + len(source.Bids), rivals: own[:kinds:kinds], pools: own[kinds : 2*kinds]}
		for place := range source.Bids {
			b := l.Best(source, place)
			label := b.Type % len(l.labels)
			a.rivals[l.kindOf(label)]++
			l.bids = append(l.bids, bid{
				auction: int32(i), kind: int32(l.kindOf(label)), label: int32(label), source: int32(place),
				share: b.Amount / data.ScaleOf(source), weight: 1,
			})
		}
		winner := a.first + l.Winner(data, source)
		l.bids[a.first], l.bids[winner] = l.bids[winner], l.bids[a.first]
		for k := a.first; k < a.end && l.Weights == "auction"; k++ {
			l.bids[k].weight = 1 / float64(a.rivals[l.bids[k].kind])
		}
		l.auctions[i] = a
	}
}

// countPotential gives every auction the same bidders, if a reserve keeps some out unseen.
func (l *layout) countPotential() error {
	if l.Rivals != Potential {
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
