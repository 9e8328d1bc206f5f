package maths

import "math"

// trend is a line in one over the number of bidders, along which markups and so bids move.
type trend struct{ level, slope float64 }

func (t trend) at(bidders int) float64 { return t.level + t.slope/float64(bidders) }

// alignment lines up a type's transformed prices among different numbers of bidders. Without it,
// a pool that mixes those would be wider than any of its parts, and its markups too high.
type alignment struct {
	centre, spread trend
	// usual is the mean spread, which aligned places have.
	usual float64
}

func (a *alignment) apply(entry *listed, bidders int) {
	ratio := a.usual / max(a.spread.at(bidders), a.usual/3)
	entry.place, entry.stretch = ratio*(entry.place-a.centre.at(bidders)), ratio*entry.stretch
}

func (a *auction) bidders() (n int) {
	for _, count := range a.rivals {
		n += count
	}
	return n
}

// align fits the trends of the types that have mixed pools, over all their bids. It reports whether any has.
func (l *layout) align() (some bool) {
	for kind := range l.types {
		if l.count(func(p pool) bool { return p.kind == kind && p.mixed }) == 0 {
			continue
		}
		fit := func(outcome func(place float64, bidders int) float64) (line trend, mean float64) {
			r := newRegression(2)
			for i, b := range l.bids {
				if int(b.kind) == kind {
					n := l.auctions[b.auction].bidders()
					place, _ := l.transform(l.original.prices[i], kind)
					r.add(1, outcome(place, n), []term{{0, 1}, {1, 1 / float64(n)}})
				}
			}
			mean = r.moments[0] / r.rows
			coefficients, _, _ := r.solve()
			return trend{coefficients[0], coefficients[1]}, mean
		}
		a, count := new(alignment), 0
		a.centre, _ = fit(func(place float64, _ int) float64 { count++; return place })
		a.spread, a.usual = fit(func(place float64, n int) float64 { return math.Abs(place - a.centre.at(n)) })
		for i := range l.pools {
			if p := &l.pools[i]; p.kind == kind && p.mixed && count >= l.MinBids && a.usual > 1e-9*math.Abs(a.centre.level) {
				p.alignment, some = a, true
			}
		}
	}
	return some
}
