package maths

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Survey is what the estimate from the data themselves shows, apart from the bootstrap's statistics.
type Survey struct {
	Fit Fit
	// The bootstrap's statistics are the scalars of these Names, then DensityPoints
	// for each of Types, then ProbePoints for each of Probes, and then Fit.Factor's parameters.
	// Types has one name if the types were merged.
	Names, Types []string
	Statistics   int
	// DensityAt lists the costs or values at which the densities are taken.
	DensityAt []float64
	Probes    []Probe

	Pools []Pool
	// Bids counts each type's, MixedBids those in mixed pools, and Trimmed those with no cost.
	Bids               []int
	MixedBids, Trimmed int
	// EntryDispersion is the variance of the number of bids over a binomial's, or 0 where rivals are observed.
	EntryDispersion float64
	// Scaling names the covariates whose effect was divided out. Index is nil if there is none.
	Scaling []string
	Index   *Index

	// Wins has a test for each type, and Pairs for each two.
	Wins  []WinTest
	Pairs []PairTest
}

// Probe is where one type's bid function is traced, among some bidders of each type.
type Probe struct {
	Rivals []int
	Type   int
	Bids   []float64
}

// Pool describes bids that share a distribution. Rivals is the first of its sets of bidders.
type Pool struct {
	Rivals     []int
	Type, Bids int
	Mixed      bool
	Bandwidth  float64
}

// Index describes the first principal component of the covariates that shape costs.
type Index struct {
	Names                []string
	Loadings             []float64
	Explained, Bandwidth float64
}

// WinTest sets a type's share of the wins against its share of the bids.
type WinTest struct{ Expected, Actual, P float64 }

// PairTest compares two types' bids by Chow's test and by one-sided Kolmogorov-Smirnov tests.
type PairTest struct {
	First, Second                   int
	Chow, ChowP, KeenerP, LessKeenP float64
}

// FirstDensity is the statistic at which a type's density begins.
func (s *Survey) FirstDensity(kind int) int { return len(s.Names) + kind*DensityPoints }

// FirstProbe is the statistic at which a probe's costs begin.
func (s *Survey) FirstProbe(probe int) int { return s.FirstDensity(len(s.Types)) + probe*ProbePoints }

func survey(_ context.Context, in *Input) (*Survey, error) {
	data := in.take()
	l, err := fittedLayout(data, in.Method, in.Fit)
	if err != nil {
		return nil, err
	}
	s := &Survey{Fit: l.fit, Types: l.types, Bids: make([]int, len(l.types))}
	s.addTests(l, data)
	c, e := l.addCurves()
	s.EntryDispersion = e.entryDispersion()
	for _, row := range e.scalars() {
		s.Names = append(s.Names, row.name)
	}
	for point := range DensityPoints {
		s.DensityAt = append(s.DensityAt, l.sign*c.densityAt(point))
	}
	for _, p := range c.probes {
		probe := Probe{Rivals: p.configuration.rivals, Type: p.kind}
		for _, b := range l.bids[p.first:][:ProbePoints] {
			probe.Bids = append(probe.Bids, b.share)
		}
		s.Probes = append(s.Probes, probe)
	}
	s.Statistics = s.FirstProbe(len(s.Probes)) + len(l.fit.Factor)
	for i, b := range l.bids[:l.realBids] {
		s.Bids[b.kind]++
		s.Trimmed += int(numeric.Indicator(math.IsNaN(e.costs[i])))
	}
	s.addMethod(l)
	return s, nil
}

func (s *Survey) addMethod(l *layout) {
	s.MixedBids = l.count(func(p pool) bool { return p.mixed })
	if l.scaling != nil {
		s.Scaling = l.scaling.names
	}
	if x := l.index; x != nil {
		s.Index = &Index{x.names, x.loadings, x.explained, x.bandwidth}
	}
	listed := make([]bool, len(l.pools))
	for _, c := range l.configurations() {
		for kind, i := range l.auctions[c.auctions[0]].pools {
			if i >= 0 && !listed[i] {
				listed[i] = true
				s.Pools = append(s.Pools, Pool{c.rivals, kind, l.pools[i].bids, l.pools[i].mixed, l.pools[i].bandwidth})
			}
		}
	}
}

func (s *Survey) addTests(l *layout, data *bids.Dataset) {
	for first := 0; len(l.labels) > 1 && first < len(l.labels); first++ {
		expected, actual, pValue := l.winTest(first)
		s.Wins = append(s.Wins, WinTest{expected, actual, pValue})
		for second := first + 1; second < len(l.labels); second++ {
			pair := PairTest{First: first, Second: second}
			pair.Chow, pair.ChowP = l.chowTest(data, first, second)
			_, pair.KeenerP = l.dominanceTest(first, second)
			_, pair.LessKeenP = l.dominanceTest(second, first)
			s.Pairs = append(s.Pairs, pair)
		}
	}
}

func (l *layout) count(in func(pool) bool) (bids int) {
	for _, p := range l.pools {
		if in(p) {
			bids += p.bids
		}
	}
	return bids
}

// entryDispersion checks condition C1 of the paper: it is the variance of the
// number of bids over a binomial's, or 0 where bidders are observed.
func (e *estimate) entryDispersion() float64 {
	if e.Rivals != Potential {
		return 0
	}
	var actual, binomial average
	for i, a := range e.auctions[:e.units] {
		mean, variance := 0.0, 0.0
		for kind, n := range a.rivals {
			chance := e.participation[i*len(e.types)+kind]
			mean, variance = mean+float64(n)*chance, variance+float64(n)*chance*(1-chance)
		}
		actual.add(1, math.Pow(float64(a.end-a.first)-mean, 2))
		binomial.add(1, variance)
	}
	return actual.mean() / binomial.mean()
}
