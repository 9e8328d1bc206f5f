package maths

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// pool is the bids of one type that are taken to share a distribution.
type pool struct {
	kind, bids int
	// mixed means that its auctions have different sets of bidders.
	mixed     bool
	bandwidth float64
	// unit is the mean weight of a member.
	unit float64
	// alignment is nil unless the pool is mixed and the estimator corrected.
	alignment *alignment
}

// configuration is the auctions that have the same numbers of bidders of each type.
type configuration struct {
	rivals   []int
	bidders  int
	auctions []int
}

// configurations are in order of their number of bidders.
func (l *layout) configurations() []*configuration {
	var all []*configuration
	var key []byte
	known := map[string]*configuration{}
	for i, a := range l.auctions[:l.units] {
		key = key[:0]
		bidders := 0
		for _, n := range a.rivals {
			key, bidders = binary.AppendUvarint(key, uint64(n)), bidders+n
		}
		c := known[string(key)]
		if c == nil {
			c = &configuration{rivals: a.rivals, bidders: bidders}
			all, known[string(key)] = append(all, c), c
		}
		c.auctions = append(c.auctions, i)
	}
	slices.SortFunc(all, func(a, b *configuration) int { return cmp.Or(a.bidders-b.bidders, slices.Compare(a.rivals, b.rivals)) })
	return all
}

// assignPools gives a type its own pool in each configuration where it has
// enough bids. The other configurations are pooled by their number of bidders,
// and then with the next larger numbers.
func (l *layout) assignPools() {
	enough := l.MinBids
	if l.index != nil {
		enough *= 4 // only the bids near an auction's index count for it
	}
	configurations := l.configurations()
	for kind := range l.types {
		firstOfKind, open, openBidders := len(l.pools), -1, 0
		poolOf := make([]int, len(configurations))
		for i, c := range configurations {
			count := c.rivals[kind] * len(c.auctions)
			switch {
			case count == 0:
				poolOf[i] = -1
				continue
			case count >= enough && open >= 0 && l.pools[open].bids < enough && c.bidders > openBidders:
				poolOf[i], open = open, -1
			case count >= enough:
				poolOf[i], l.pools = len(l.pools), append(l.pools, pool{kind: kind})
			case open < 0 || l.pools[open].bids >= enough && c.bidders > openBidders:
				open, l.pools = len(l.pools), append(l.pools, pool{kind: kind})
				fallthrough
			default:
				poolOf[i], openBidders = open, c.bidders
			}
			p := &l.pools[poolOf[i]]
			p.mixed, p.bids = p.bids > 0, p.bids+count
		}
		// What is left over at the end joins its neighbour.
		neighbour := open
		if open >= 0 && l.pools[open].bids < enough && len(l.pools)-firstOfKind > 1 {
			if neighbour = open - 1; open == firstOfKind {
				neighbour = open + 1
			}
			l.pools[neighbour].mixed = true
		}
		for i, c := range configurations {
			if poolOf[i] == open {
				poolOf[i] = neighbour
			}
			for _, a := range c.auctions {
				l.auctions[a].pools[kind] = poolOf[i]
			}
		}
	}
}

func (l *layout) chooseBandwidths() error {
	var places, all []float64
	for i, list := range l.original.lists {
		p, weight := &l.pools[i], 0.0
		places, all = slices.Grow(places[:0], len(list)), slices.Grow(all[:0], len(list))
		for _, b := range list {
			if all = append(all, b.place); b.own {
				places, weight = append(places, b.place), weight+b.weight
			}
		}
		if p.bids = len(places); len(list) == 0 {
			continue
		}
		// In a type with one bid, or equal bids, the rivals' show the scale.
		p.unit, p.bandwidth = weight/float64(p.bids), cmp.Or(l.Bandwidth, l.ruleOfThumb(places, l.index != nil), l.ruleOfThumb(all, l.index != nil))
		if p.bandwidth == 0 {
			return usage.Errorf("%d bids of type %q and all their rivals' are equal, so they have no density; check the columns with lowbid inspect, or raise --min-bids", p.bids, l.types[p.kind])
		}
	}
	return nil
}

// ruleOfThumb returns the biweight bandwidth for sorted values, or 0 if they
// are all equal. joint means that they are smoothed along with the index.
func (m Method) ruleOfThumb(sorted []float64, joint bool) float64 {
	if len(sorted) < 2 || sorted[0] == sorted[len(sorted)-1] {
		return 0
	}
	spread, power := math.Sqrt(sample.Variance(sorted)), 1.0/5
	if joint {
		power = 1.0 / 6
	}
	if middle := (sample.Quantile(sorted, 0.75) - sample.Quantile(sorted, 0.25)) / 1.349; m.Rule != PaperRule && middle > 0 {
		spread = min(spread, middle)
	}
	// Bias falls as the bandwidth's square, and must fall faster than the standard error of a mean.
	if m.Rule != PaperRule && m.Rule != robust {
		power *= 1.4
	}
	return m.BandwidthFactor * 2.623 * 1.06 * spread * math.Pow(float64(len(sorted)), -power)
}
