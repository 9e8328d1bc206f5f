package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// neighbours is how many of the fit's auctions lend their bidders to a new one.
const neighbours = 20

// For returns the fit's beliefs and bidders for other auctions. An auction of the fit keeps its own bidders,
// and its items their features. A new one gets the mean bidders of the auctions nearest in size, of its type
// if the fit has any. A new item gets the mean features of its kind, but for its value and its own columns.
func (f *TypeFit) For(fitted, other *Tabs, o *Options) *TypeFit {
	out := *f
	out.Beliefs = f.Beliefs.extend(fitted, other, o)
	out.Auctions = make([]auctionTypes, len(other.Projects))
	sizes := mapped(fitted.Projects, func(p Project) float64 { return math.Log(p.Value()) })
	frequent := FrequentFirms(fitted, o.FrequentShare)
	for n := range other.Projects {
		p, a := &other.Projects[n], &out.Auctions[n]
		if own := slices.IndexFunc(fitted.Projects, func(q Project) bool { return q.ID == p.ID }); own >= 0 {
			*a = f.Auctions[own]
		} else {
			*a = f.like(p, fitted, sizes)
		}
		a.Potential, a.Frequent = max(cmp.Or(p.Potential, a.Potential), len(p.Bids)), 0
		for _, b := range p.Bids {
			a.Frequent += int(numeric.Indicator(frequent(b.Firm)))
		}
	}
	return &out
}

func (f *TypeFit) like(p *Project, fitted *Tabs, sizes []float64) auctionTypes {
	size, near := math.Log(p.Value()), make([]int, len(sizes))
	for n := range near {
		near[n] = n
	}
	distance := func(n int) float64 {
		const apart = 1000 // more than any difference in size
		q := &fitted.Projects[n]
		unlike := 2*numeric.Indicator(q.Type != p.Type) + numeric.Indicator(q.Market != p.Market)
		return math.Abs(sizes[n]-size) + apart*unlike
	}
	slices.SortStableFunc(near, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	a, kind := f.Auctions[near[0]], fitted.Projects[near[0]].Type
	near = slices.DeleteFunc(near[:min(len(near), neighbours)], func(n int) bool {
		return kind == p.Type && fitted.Projects[n].Type != kind
	})
	mean := func(of func(*auctionTypes) float64) float64 {
		return sample.Mean(mapped(near, func(n int) float64 { return of(&f.Auctions[n]) }))
	}
	a.Mean, a.Effect = math.Log(mean(func(a *auctionTypes) float64 { return math.Exp(a.Mean) })), 0
	a.SD = mean(func(a *auctionTypes) float64 { return a.SD })
	a.Winner = mean(func(a *auctionTypes) float64 { return a.Winner })
	a.Aversion = mean(func(a *auctionTypes) float64 { return a.Aversion })
	a.Pivot = mean(func(a *auctionTypes) float64 { return a.Pivot })
	return a
}

func (s *BeliefSource) extend(fitted, other *Tabs, o *Options) *BeliefSource {
	if s.Model == nil {
		return &BeliefSource{Point: assume(other, o.Deviation, o.DeviationPower, typicalValue(fitted))}
	}
	old := s.Model
	m := &QuantityModel{Features: old.Features, Scales: old.Scales, Shape: old.Shape}
	n := len(m.Features)
	row := func(i int) []float64 { return old.Rows[i*n:][:n] }
	own, kinds := map[[2]string]int{}, map[[2]string][]int{}
	items, projects := fitted.items()
	for i, item := range items {
		if !item.LumpSum {
			own[[2]string{projects[i].ID, item.Name}], kinds[item.kind()] = i, append(kinds[item.kind()], i)
		}
	}
	// A column is its raw value less a centre, over its scale. Any row that has the value gives the centre.
	type column struct {
		raw           func(*Item) float64
		place, sample int
	}
	var columns []column
	for k, name := range append([]string{logValue}, fitted.ItemFeatures...) {
		raw := func(i *Item) float64 { return append([]float64{math.Log(i.Value)}, i.Features...)[k] }
		if place := slices.Index(m.Features, name); place >= 0 {
			known := slices.IndexFunc(items, func(i *Item) bool { return !i.LumpSum && !math.IsNaN(raw(i)) })
			columns = append(columns, column{raw, place, known})
		}
	}
	others, otherProjects := other.items()
	for j, item := range others {
		features, alike := make([]float64, n), kinds[item.kind()]
		if i, known := own[[2]string{otherProjects[j].ID, item.Name}]; known {
			alike = []int{i}
		}
		for _, i := range alike {
			numeric.AddScaled(features, 1/float64(len(alike)), row(i))
		}
		features[0] = 1
		for _, c := range columns {
			if x := c.raw(item); !math.IsNaN(x) {
				features[c.place] = row(c.sample)[c.place] + (x-c.raw(items[c.sample]))/m.Scales[c.place]
			}
		}
		m.Rows, m.Sure = append(m.Rows, features...), append(m.Sure, item.LumpSum)
	}
	return &BeliefSource{Point: m.beliefs(s.Mean, 0, len(others)), Model: m, Mean: s.Mean, Draws: s.Draws}
}
