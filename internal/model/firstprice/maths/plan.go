package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// plan is how one auction's integral over u is taken. It is made at a reference point and then held, so that
// the likelihood is a fixed and continuous function.
type plan struct {
	// panels is the number of even panels, where no bid may stray.
	panels int
	// marks are the panels' ends otherwise, in the frame in which the integrand moves least.
	marks []float64
	frame frame
	logs  []float64
}

// frame says what a plan's marks are.
type frame int

const (
	// onLaw marks are shares of the law's range. They serve where the law says more of u than the bids do.
	onLaw frame = iota
	// onEdge marks are distances from the log u at which the lowest bid is the equilibrium's.
	// The ramps of all the bids' lower edges stand still in that frame.
	onEdge
	// onPeak marks are distances from the log u that puts the peak of costs at 1. They serve bunched bids, far from any edge.
	onPeak
)

// span is the range of an integral over log u, with the ends of its panels.
type span struct {
	from, to limit
	// edge is the log u above which the lowest bid must be a stray, and cut that below which the highest must.
	edge, cut float64
	// anchor is what marks are measured from.
	anchor float64
	frame  frame
	ends   []end
}

// end is a panel's, with its derivatives in the span's limits and anchor.
type end struct{ at, byFrom, byTo, byAnchor float64 }

func (s *span) place(p *plan) {
	s.ends = s.ends[:0]
	for _, mark := range p.marks {
		next := end{at: s.anchor + mark, byAnchor: 1}
		switch {
		case p.frame == onLaw:
			next = end{at: s.from.at + mark*(s.to.at-s.from.at), byFrom: 1 - mark, byTo: mark}
		case next.at < s.from.at:
			next = end{at: s.from.at, byFrom: 1}
		case next.at > s.to.at:
			next = end{at: s.to.at, byTo: 1}
		}
		s.add(next)
	}
}

// add appends an end. The cut does not move with the anchor, so it splits whichever panel it falls in.
func (s *span) add(next end) {
	if n := len(s.ends); n > 0 && s.ends[n-1].at < s.cut && s.cut < next.at {
		s.ends = append(s.ends, end{at: s.cut})
	}
	s.ends = append(s.ends, next)
}

// reverse passes the derivatives in the nodes to the law's parameters, and returns that in the anchor.
func (s *span) reverse(panels []mixedPanel, by *lawParameters) (byAnchor float64) {
	var byFrom, byTo float64
	for i := range panels {
		p := &panels[i]
		if !(p.to > p.from) {
			continue
		}
		byHigh := numeric.Dot(p.byT[:], panelNodes[:]) + p.term.Sum()/(p.to-p.from)
		byLow, low, high := p.byT.Sum()-byHigh, &s.ends[i], &s.ends[i+1]
		byFrom += byLow*low.byFrom + byHigh*high.byFrom
		byTo += byLow*low.byTo + byHigh*high.byTo
		byAnchor += byLow*low.byAnchor + byHigh*high.byAnchor
	}
	by.add(byFrom, s.from.by)
	by.add(byTo, s.to.by)
	return byAnchor
}

const (
	usualPanels = 4
	// panelTolerance is the error allowed in one auction's log likelihood, or with stray bids in one panel's part.
	panelTolerance = 1e-3
	// tailTolerance is the share of an integral that may be left out at each end.
	tailTolerance = 2e-5
	maxPanels     = 40
)

// plainPlan serves where nothing is known of the integrand.
func plainPlan(a *Auction, panels int) plan {
	p := plan{panels: panels, logs: a.logBids()}
	for i := range 4*panels + 1 {
		p.marks = append(p.marks, float64(i)/float64(4*panels))
	}
	return p
}

// planFor makes the plan of an auction whose game has been solved.
func (e *evaluator) planFor(a *Auction, u *Law) plan {
	if !e.Strays {
		return plan{panels: e.Resolution * e.panelsFor(a, u)}
	}
	p, m := plan{frame: onEdge, logs: a.logBids()}, &e.mixture
	if u.isPoint() {
		return p
	}
	e.quote(a, u, &p)
	tolerance := panelTolerance / math.Pow(float64(e.Resolution), 3)
	pieces := m.refine(u, m.firstEnds(u), tolerance)
	if pieces == nil {
		return plainPlan(a, usualPanels*e.Resolution)
	}
	low, high := u.limits(math.Inf(-1), math.Inf(1))
	within := slices.DeleteFunc(slices.Clone(pieces), func(p piece) bool { return p.from < low.at || p.to > high.at })
	mean, deviation := m.moments(u, pieces)
	nearEdge := func(q mixedQuote) bool { return math.Abs(q.log-math.Log(q.of.lowest)-mean) < 4*deviation }
	switch {
	case !u.log || deviation > 0.7*min(u.below, u.above) && totalOf(within) > 0.998*totalOf(pieces):
		p.frame, pieces = onLaw, within
	case e.Peaked && !e.Capped && !slices.ContainsFunc(m.quotes, nearEdge):
		p.frame, pieces = onPeak, trim(pieces)
	default:
		pieces = trim(pieces)
	}
	e.quote(a, u, &p)
	from, to := m.span.from.at, m.span.to.at
	for _, at := range pieceEnds(m.merge(u, pieces, tolerance)) {
		mark := at - m.span.anchor
		switch {
		case p.frame == onLaw:
			mark = (at - from) / (to - from)
		case at == from: // An end at the law's limit stays there.
			mark = math.Inf(-1)
		case at == to:
			mark = math.Inf(1)
		}
		p.marks = append(p.marks, mark)
	}
	if p.frame != onLaw && deviation < 0.02 {
		// So narrow a window would be a wall to a search that has moved on.
		first, last := p.marks[0], p.marks[len(p.marks)-1]
		p.marks = slices.Concat([]float64{first - 12*deviation}, p.marks, []float64{last + 12*deviation})
	}
	return p
}

// piece is a panel with its part of the integral, and the error in that.
type piece struct{ from, to, value, miss float64 }

func pieceEnds(pieces []piece) []float64 {
	ends := []float64{pieces[0].from}
	for _, p := range pieces {
		ends = append(ends, p.to)
	}
	return ends
}

func totalOf(pieces []piece) (total float64) {
	for _, p := range pieces {
		total += p.value
	}
	return total
}

// firstEnds cuts the law's range at its centre, and at distances from the edge that triple.
func (m *mixture) firstEnds(u *Law) []float64 {
	from, to := m.span.from.at, m.span.to.at
	ends, cell := []float64{from, u.logOf(u.centre), to}, 1/(m.lowest.perBid*m.lowest.lowest)
	if u.heavy {
		low, high := u.limits(math.Inf(-1), math.Inf(1))
		ends = append(ends, low.at, u.centre-3*u.below, u.centre+3*u.above, high.at)
	}
	for distance := cell; distance < 20 && cell > 0; distance *= 3 {
		ends = append(ends, m.span.edge-2*distance, m.span.edge+distance)
	}
	ends = slices.DeleteFunc(ends, func(at float64) bool { return !(at >= from && at <= to) })
	slices.Sort(ends)
	return slices.Compact(ends)
}

// assess compares a panel with its halves. It does so again a little aside, since the integrand will move, and
// since one agreement may be luck.
func (m *mixture) assess(u *Law, from, to float64) piece {
	p := piece{from: from, to: to}
	for _, shift := range [...]float64{0.13 * (to - from), -0.06 * (to - from), 0} {
		low, high := from+shift, to+shift
		p.value = m.between(u, low, (low+high)/2, high)
		p.miss = max(p.miss, math.Abs(m.between(u, low, high)-p.value))
	}
	return p
}

func (m *mixture) between(u *Law, ends ...float64) float64 {
	m.span.ends = m.span.ends[:0]
	for _, at := range ends {
		m.span.add(end{at: at})
	}
	return m.over(u)
}

// refine halves the worst panel until none has more than that share of the integral as its error.
// It returns nil if the integral is not a positive number.
func (m *mixture) refine(u *Law, ends []float64, tolerance float64) (pieces []piece) {
	for i := 1; i < len(ends); i++ {
		pieces = append(pieces, m.assess(u, ends[i-1], ends[i]))
	}
	for {
		worst, total := 0, totalOf(pieces)
		if !(total > 0 && total < math.Inf(1)) {
			return nil
		}
		for i, p := range pieces {
			if p.miss > pieces[worst].miss {
				worst = i
			}
		}
		p := pieces[worst]
		if p.miss <= tolerance*total || len(pieces) >= maxPanels {
			return pieces
		}
		middle := (p.from + p.to) / 2
		pieces = slices.Replace(pieces, worst, worst+1, m.assess(u, p.from, middle), m.assess(u, middle, p.to))
	}
}

func trim(pieces []piece) []piece {
	negligible := tailTolerance * totalOf(pieces)
	for len(pieces) > 1 && pieces[0].value < negligible {
		pieces = pieces[1:]
	}
	for len(pieces) > 1 && pieces[len(pieces)-1].value < negligible {
		pieces = pieces[:len(pieces)-1]
	}
	return pieces
}

// merge joins neighbours while one panel does for both, with room to spare. None takes nearly all the mass,
// since a peak that fits one panel well may move to where it does not.
func (m *mixture) merge(u *Law, pieces []piece, tolerance float64) []piece {
	total := totalOf(pieces)
	allowed, merged := tolerance*total/2, pieces[:1]
	for _, next := range pieces[1:] {
		last := &merged[len(merged)-1]
		both := m.assess(u, last.from, next.to)
		if both.miss+math.Abs(both.value-last.value-next.value) < allowed && both.value < 0.7*total {
			last.to, last.value = next.to, last.value+next.value
		} else {
			merged = append(merged, next)
		}
	}
	return merged
}

// moments describes log u given the bids.
func (m *mixture) moments(u *Law, pieces []piece) (mean, deviation float64) {
	var first, second float64
	total := m.between(u, pieceEnds(pieces)...)
	for i := range m.panels {
		for l, t := range &m.panels[i].t {
			weight := m.panels[i].term[l] / total
			first, second = first+weight*t, second+weight*t*t
		}
	}
	return first, math.Sqrt(max(second-first*first, 0))
}

// panelsFor returns the fewest panels that, like the next count, agree with many more.
func (e *evaluator) panelsFor(a *Auction, u *Law) int {
	counts := [...]int{1, 2, 3, 4, 5, 6, 8, 10, 12, 16}
	exact, passed := e.integrate(a, u, 24), false
	if math.IsInf(exact, -1) {
		return usualPanels
	}
	for i, panels := range counts {
		good := math.Abs(e.integrate(a, u, panels)-exact) < panelTolerance
		if good && passed {
			return counts[i-1]
		}
		passed = good
	}
	return counts[len(counts)-1]
}
