package maths

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/job/call"
)

// MarketsJob groups the auctions on which a policy is evaluated.
var MarketsJob = call.Register("nonparametric/markets", findMarkets)

// MarketsInput names some auctions of the fit, or of Other if that is set.
// Other has the fit's types, covariates and scale.
type MarketsInput struct {
	Input
	Other    *Packed
	Auctions []int
}

// Market is the auctions that the model cannot tell apart, but for their size.
type Market struct {
	// Bidders counts each type's.
	Bidders []int
	// Like gives, for each type, an auction of the fit whose bidders of that type have the same costs.
	Like []int
	// Index is the market's value of the index.
	Index float64
	// Share is its part of the auctions, and Money the sum of their sizes.
	Share, Money float64
}

// Markets gives each auction its market, and its size: the money in a unit of the results.
type Markets struct {
	Fit   Fit
	All   []Market
	Of    []int
	Sizes []float64
}

func findMarkets(_ context.Context, in *MarketsInput) (*Markets, error) {
	data := in.take()
	l, err := fittedLayout(data, in.Method, in.Fit)
	if err != nil {
		return nil, err
	}
	configurations := l.configurations()
	if in.Other != nil {
		data = in.Other.unpack()
	}
	m, known := &Markets{Fit: l.fit}, map[string]int{}
	potential := l.potentialByType()
	for _, i := range in.Auctions {
		a := &data.Auctions[i]
		market, z := Market{Bidders: potential}, 0.0
		if potential == nil {
			market.Bidders = make([]int, len(l.labels))
			for _, b := range a.Bids {
				market.Bidders[b.Type%len(l.labels)]++
			}
		}
		if l.index != nil {
			z = l.index.of(a.Covariates)
			market.Index = l.index.nearestNode(z)
		}
		key := fmt.Sprint(market.Bidders, market.Index)
		if _, ok := known[key]; !ok {
			market.Like = l.mostLike(configurations, market.Bidders)
			known[key], m.All = len(m.All), append(m.All, market)
		}
		size := data.ScaleOf(a)
		if l.scaling != nil {
			size *= l.scaling.factorOf(a.Covariates, z, l.original)
		}
		m.Of, m.Sizes = append(m.Of, known[key]), append(m.Sizes, size)
		m.All[known[key]].Share += 1 / float64(len(in.Auctions))
		m.All[known[key]].Money += size
	}
	return m, nil
}

// potentialByType is nil where rivals are observed. Merged types share the bidders as they do the bids.
func (l *layout) potentialByType() []int {
	switch {
	case l.Rivals != Potential:
		return nil
	case len(l.types) == len(l.labels):
		return l.auctions[0].rivals
	}
	counts := make([]int, len(l.labels))
	for _, b := range l.bids[:l.realBids] {
		counts[b.label]++
	}
	seen, given := 0, 0
	for label, count := range counts {
		seen += count
		counts[label] = int(math.Round(float64(l.auctions[0].rivals[0]*seen)/float64(l.realBids))) - given
		given += counts[label]
	}
	return counts
}

// mostLike returns, for each type, an auction that has it among the nearest numbers of bidders.
func (l *layout) mostLike(configurations []*configuration, bidders []int) (like []int) {
	wanted, total := make([]int, len(l.types)), 0
	for label, n := range bidders {
		wanted[l.kindOf(label)] += n
		total += n
	}
	for label := range bidders {
		distance := func(c *configuration) (d float64) {
			if c.rivals[l.kindOf(label)] == 0 {
				return math.Inf(1)
			}
			for kind, n := range c.rivals {
				d += math.Abs(float64(n - wanted[kind]))
			}
			return d + 2*math.Abs(float64(c.bidders-total))
		}
		nearest := slices.MinFunc(configurations, func(a, b *configuration) int { return cmp.Compare(distance(a), distance(b)) })
		like = append(like, nearest.auctions[0])
	}
	return like
}
