package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// weigher returns a function that gives ray.weigh's weights for a market's case at a level of the reserves.
// They last until its next call.
func (p *Primitives) weigher(m *market, r *ray) func(level float64, n int) []float64 {
	weights := make([]float64, 2*len(r.nodes))
	if p.Peaked && !p.PointLaw() && len(m.cases) > len(m.lineups) {
		all := p.newLattice(m, r)
		return func(level float64, n int) []float64 {
			all.weigh(level, n, weights)
			return weights
		}
	}
	shared := math.NaN()
	return func(level float64, n int) []float64 {
		if example := m.cases[n].example; example.ownLaw() || level != shared {
			u := p.LawOf(p.x, example)
			r.weigh(level, &u, weights)
			shared = level
			if example.ownLaw() {
				shared = math.NaN()
			}
		}
		return weights
	}
}

// lattice serves a market in which each auction has its own law of u. Each law's mass is shared out, as cubic
// interpolation does, over the same values log u = j × spacing. One stencil for each then serves all the laws.
type lattice struct {
	ray     *ray
	spacing float64
	laws    []latticeLaw
	// points holds the values from j = first on, with their stencils at level.
	first  int
	points []latticePoint
	level  float64
}

type latticeLaw struct {
	first  int
	masses []float64
	// correction makes the mean of u exact, so that a reserve that never binds gives the status quo.
	correction float64
}

type latticePoint struct {
	u       float64
	node    int
	stencil [4]float64
}

func (p *Primitives) newLattice(m *market, r *ray) *lattice {
	peak := r.peaks[0]
	l := &lattice{ray: r, first: math.MaxInt}
	l.spacing = min(max(peak.width/peak.location/5, 0.002), 0.025) / float64(p.Resolution)
	last := math.MinInt
	for _, c := range m.cases {
		u := p.LawOf(p.x, c.example)
		own := l.share(&u, p.Capped)
		l.laws, l.first, last = append(l.laws, own), min(l.first, own.first), max(last, own.first+len(own.masses))
	}
	for j := l.first; j < last; j++ {
		l.points = append(l.points, latticePoint{u: math.Exp(float64(j) * l.spacing)})
	}
	for n := range l.laws {
		own, mean := &l.laws[n], 0.0
		for j, mass := range own.masses {
			mean += mass * l.points[own.first-l.first+j].u
		}
		own.correction /= mean
	}
	return l
}

// share spreads a law over the lattice, though under a cap not above u = 1. It leaves the mean in correction.
func (l *lattice) share(u *Law, capped bool) latticeLaw {
	from, to := u.limits(math.Inf(-1), math.Inf(1))
	own := latticeLaw{first: int(math.Floor(from.at/l.spacing)) - 3, correction: u.Mean()}
	last := int(math.Ceil(to.at/l.spacing)) + 2
	if capped {
		last = min(last, 0)
	}
	own.masses = make([]float64, last-own.first+1)
	// Panels of a few cells each follow the detail of the outcomes, and not only that of the law.
	var breaks []float64
	for at := from.at + 12*l.spacing; at < to.at; at += 12 * l.spacing {
		breaks = append(breaks, at)
	}
	total := 0.0
	u.expect(breaks, func(u, weight float64) {
		t := math.Log(u)/l.spacing - float64(own.first)
		j := min(max(int(t)-1, 0), len(own.masses)-4)
		stencil := cubicWeights(t - float64(j))
		numeric.AddScaled(own.masses[j:j+4], weight, stencil[:])
		total += weight
	})
	for j := range own.masses {
		own.masses[j] /= total
	}
	return own
}

func (l *lattice) weigh(level float64, n int, weights []float64) {
	if level != l.level {
		l.level = level
		for j := range l.points {
			point := &l.points[j]
			point.node, point.stencil = l.ray.stencil(level / point.u)
		}
	}
	clear(weights)
	own, money := &l.laws[n], weights[len(l.ray.nodes):]
	for j, mass := range own.masses {
		point := &l.points[own.first-l.first+j]
		chances, amounts := (*[4]float64)(weights[point.node:]), (*[4]float64)(money[point.node:])
		worth := mass * point.u * own.correction
		for i, weight := range &point.stencil {
			chances[i] += mass * weight
			amounts[i] += worth * weight
		}
	}
}
