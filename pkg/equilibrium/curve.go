package equilibrium

import "github.com/lowbid-project/lowbid/internal/num/numeric"

// curve is a piecewise quartic path through (cost of each type, score), in which
// every component rises. An element runs over t in [0, 1].
type curve struct {
	// size counts the components: the types' costs, then the score.
	size int
	// slope[e*size+c] holds the derivative in t of component c at element e's stages.
	slope []stageVector
	// knot[e*size+c] is component c where element e starts; one more row ends the curve.
	knot []float64
	mesh []element
}

// element describes one stretch of a curve, measured in z, the sum of the costs.
type element struct {
	from, width float64
	// active holds the types that bid at each stage, and barred those that may not.
	active, barred [stages]typeSet
	// loneRate is the lone type's hazard in t, an unknown of its own because
	// that type's slope and Mills ratio both vanish faster than any power.
	loneRate stageVector
}

func (e *element) position(stage int) float64 { return e.from + e.width*node[stage] }

// place is a point on a curve.
type place struct {
	element int
	t       float64
}

func (c *curve) resize(size, elements int) {
	c.size = size
	c.slope = numeric.Resize(c.slope, size*elements)
	c.knot = numeric.Resize(c.knot, size*(elements+1))
	c.mesh = numeric.Resize(c.mesh, elements)
}

func (c *curve) copyFrom(other *curve) {
	c.size = other.size
	c.slope = append(c.slope[:0], other.slope...)
	c.knot = append(c.knot[:0], other.knot...)
	c.mesh = append(c.mesh[:0], other.mesh...)
}

func (c *curve) score() int { return c.size - 1 }

// length returns how far z runs.
func (c *curve) length() float64 { return c.mesh[len(c.mesh)-1].from + c.mesh[len(c.mesh)-1].width }

func (c *curve) last() []float64 { return c.knot[len(c.knot)-c.size:] }

// integrate sets the knots from the slopes, the first costs and the last score.
func (c *curve) integrate(start []float64, top float64) {
	copy(c.knot, start)
	score := c.score()
	for e := range c.mesh {
		for k := range score {
			i := e*c.size + k
			c.knot[i+c.size] = c.knot[i] + dot(&weight, &c.slope[i])
		}
	}
	c.last()[score] = top
	for i := len(c.slope) - 1; i >= 0; i -= c.size {
		c.knot[i] = c.knot[i+c.size] - dot(&weight, &c.slope[i])
	}
}

// value returns a component inside an element, given the integral weights of t.
func (c *curve) value(element, component int, rise *stageVector) float64 {
	i := element*c.size + component
	return c.knot[i] + dot(rise, &c.slope[i])
}

func (c *curve) at(p place, component int) float64 {
	rise := integral(p.t)
	return c.value(p.element, component, &rise)
}

func (c *curve) position(p place) float64 {
	return c.mesh[p.element].from + p.t*c.mesh[p.element].width
}

// placeAt returns the place that lies a number of elements along the curve.
func (c *curve) placeAt(elements float64) place {
	e := min(int(elements), len(c.mesh)-1)
	return place{e, elements - float64(e)}
}

func (c *curve) knotPlace(knot int) place { return c.placeAt(float64(knot)) }

// knotAfter returns the knot that was pinned at z: the last before a stage above z.
func (c *curve) knotAfter(z float64) (knot int) {
	for knot < len(c.mesh) && c.mesh[knot].position(0) <= z {
		knot++
	}
	return knot
}

// resumption returns the knot at which type k bids again after stopping at one, or that knot if it does not stop there.
func (c *curve) resumption(k, knot int) int {
	if knot == 0 || !c.mesh[knot-1].active[stages-1].has(k) {
		return knot
	}
	for knot < len(c.mesh) && !c.mesh[knot].active[stages/2].has(k) {
		knot++
	}
	return knot
}

// placeOf returns the place at which the costs have risen by z in all.
func (c *curve) placeOf(z float64) place {
	e := 0
	for e < len(c.mesh)-1 && c.mesh[e].from+c.mesh[e].width < z {
		e++
	}
	return place{e, (z - c.mesh[e].from) / c.mesh[e].width}
}

// find returns the first place at which a component reaches value, or the
// nearer end of the curve. The search starts from the element given.
func (c *curve) find(component int, value float64, element int) place {
	for element > 0 && c.knot[element*c.size+component] >= value {
		element--
	}
	for element < len(c.mesh)-1 && c.knot[(element+1)*c.size+component] < value {
		element++
	}
	i := element*c.size + component
	target, rise := value-c.knot[i], c.knot[i+c.size]-c.knot[i]
	switch {
	case target <= 0:
		return place{element, 0}
	case target >= rise:
		return place{element, 1}
	}
	q := c.quartic(i)
	return place{element, q.solve(value, target/rise)}
}

// polynomial returns a component's slope in one element, in powers of t.
func (c *curve) polynomial(i int) (p stageVector) {
	for s, slope := range &c.slope[i] {
		l := &lagrange[s]
		p[0], p[1], p[2], p[3] = p[0]+slope*l[0], p[1]+slope*l[1], p[2]+slope*l[2], p[3]+slope*l[3]
	}
	return p
}
