package equilibrium

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

const maxElements = 2000

// mesher measures a curve's error and moves it to a better mesh.
type mesher struct {
	// excess is each element's estimated error over the error allowed.
	excess []float64
	kinks  []kink
	// pins are the places that must be knots, and knots the new mesh.
	pins, knots []float64
	// wanted is the number of new elements below each old knot.
	wanted []float64
	// exitKnots is room for moveExits.
	exitKnots []int
	// old is the curve before the last remesh, with its assessment.
	old       curve
	oldExcess []float64
	oldKinks  []kink
}

// assess returns the largest ratio of estimated to allowed error.
func (m *mesher) assess(w *newton, tolerance float64) float64 {
	p, c := w.problem, w.curve
	m.excess = numeric.Resize(m.excess, len(c.mesh))
	worst, hazard := 0.0, 0.0
	for e := range c.mesh {
		// Regret depends on the error relative to the markup, wherever a bid may win.
		allowed := tolerance * p.span
		if hazard < 12 {
			markup := math.Inf(1)
			for _, k := range w.typeOf {
				if c.mesh[e].active[1].has(k) {
					markup = min(markup, w.margin(e, 1, k)*p.players[k].power)
				}
			}
			allowed = min(allowed, max(2*math.Sqrt(tolerance)*markup, allowed/100))
		}
		b, l := w.lane(e)
		hazard += dotLane(&weight, &b.total, l)
		size := 0.0
		for i := e * c.size; i < (e+1)*c.size; i++ {
			size = max(size, math.Abs(dot(&defect, &c.slope[i])))
		}
		m.excess[e] = size / allowed
		worst = max(worst, m.excess[e])
	}
	m.kinks = w.findKinks(m.kinks, tolerance*p.span)
	for _, k := range m.kinks {
		worst = max(worst, k.fault/(tolerance*p.span))
		for e := range c.mesh {
			if k.touches(&c.mesh[e]) && 5*k.fault > m.excess[e]*tolerance*p.span {
				m.excess[e] = min(m.excess[e], 0.3)
			}
		}
	}
	return worst
}

// remesh moves the curve to a mesh with knots at the kinks and at the starts of
// the gaps. Evenly, it spreads the error anew; otherwise it only splits elements.
func (m *mesher) remesh(w *newton, gaps []gap, tolerance float64, evenly bool) bool {
	m.old.copyFrom(w.curve)
	m.oldExcess = append(m.oldExcess[:0], m.excess...)
	m.oldKinks = append(m.oldKinks[:0], m.kinks...)
	m.build(w, gaps, tolerance, evenly, true)
	return len(m.knots) <= maxElements
}

// pinOnly puts knots at the starts of the gaps and leaves the rest of the mesh.
func (m *mesher) pinOnly(w *newton, gaps []gap) {
	m.old.copyFrom(w.curve)
	m.excess, m.kinks = numeric.Zeros(m.excess, len(m.old.mesh)), m.kinks[:0]
	m.build(w, gaps, 0, false, false)
}

// retry goes back to the curve before the last remesh and changes its mesh more
// cautiously: by splitting, then with the kinks' elements cut and not pinned. It
// also takes back most of the gaps' last moves.
func (m *mesher) retry(w *newton, gaps []gap, tolerance float64, attempt int) {
	m.excess = append(m.excess[:0], m.oldExcess...)
	m.kinks = append(m.kinks[:0], m.oldKinks...)
	for i := range gaps {
		if g := &gaps[i]; g.tried > 0 {
			g.from = (2*g.tried + g.from) / 3
		}
	}
	for e := range m.old.mesh {
		m.excess[e] = min(m.excess[e], 4)
		for _, k := range m.kinks {
			if k.touches(&m.old.mesh[e]) && attempt > 1 {
				m.excess[e] = 0.3 * numeric.Power(float64(attempt)-0.1, 4)
			}
		}
	}
	m.build(w, gaps, tolerance, false, attempt%2 == 1)
}

func (m *mesher) build(w *newton, gaps []gap, tolerance float64, evenly, pinKinks bool) {
	length := m.old.length()
	m.pins = append(m.pins[:0], 0, length)
	for _, g := range gaps {
		m.pin(g.from, 1e-10*length)
	}
	for _, k := range m.kinks {
		if pinKinks {
			m.pin(k.at, 0.1*tolerance*length)
		}
	}
	if evenly {
		m.spread(&m.old)
	} else {
		m.split(&m.old)
	}
	m.transfer(w.curve)
	bar(w.curve, w.problem.out, gaps)
}

// pin adds a place to the pins, unless one lies within distance.
func (m *mesher) pin(at, distance float64) {
	i, _ := slices.BinarySearch(m.pins, at)
	if i > 0 && i < len(m.pins) && at-m.pins[i-1] > distance && m.pins[i]-at > distance {
		m.pins = slices.Insert(m.pins, i, at)
	}
}

// pieces returns into how many an element should be cut, aiming below the limit.
func pieces(excess float64) float64 { return math.Sqrt(math.Sqrt(excess / 0.3)) }

func (m *mesher) spread(c *curve) {
	m.wanted = append(m.wanted[:0], 0)
	for e, excess := range m.excess {
		m.wanted = append(m.wanted, m.wanted[e]+min(max(pieces(excess), 0.5), 4))
	}
	// Elements are solved in batches, so round their number up to fill those, or down
	// by at most 12%, which keeps the error below its limit. Each pin may add one.
	spare, total := float64(len(m.pins)-2), m.wanted[len(m.excess)]
	scale := (simd.Width*math.Ceil((0.88*total+spare)/simd.Width) - spare) / total
	for e := range m.wanted {
		m.wanted[e] *= scale
	}
	e := 0
	count := func(z float64) float64 {
		i := e
		for i < len(c.mesh)-1 && c.mesh[i+1].from < z {
			i++
		}
		return m.wanted[i] + (m.wanted[i+1]-m.wanted[i])*(z-c.mesh[i].from)/c.mesh[i].width
	}
	m.knots = append(m.knots[:0], 0)
	from := 0.0
	for _, pin := range m.pins[1:] {
		to := count(pin)
		n := math.Ceil(to - from - 1e-9)
		for i := 1.0; i < n; i++ {
			target := from + (to-from)*i/n
			for m.wanted[e+1] < target {
				e++
			}
			share := (target - m.wanted[e]) / (m.wanted[e+1] - m.wanted[e])
			m.knots = append(m.knots, c.mesh[e].from+share*c.mesh[e].width)
		}
		m.knots, from = append(m.knots, pin), to
	}
}

func (m *mesher) split(c *curve) {
	m.knots = append(m.knots[:0], m.pins...)
	for e := range c.mesh {
		element, n := &c.mesh[e], 1.0
		if m.excess[e] > 1 {
			n = min(math.Ceil(pieces(m.excess[e])), 4)
		}
		width := element.width / n
		for i := 0.0; i < n; i++ {
			// A pin takes the place of a knot that is close to it.
			at, near := element.from+i*width, 0.3*width
			if i == 0 && e > 0 {
				near = min(near, 0.3*c.mesh[e-1].width)
			}
			j, _ := slices.BinarySearch(m.pins, at)
			if j > 0 && j < len(m.pins) && at-m.pins[j-1] > near && m.pins[j]-at > near {
				m.knots = append(m.knots, at)
			}
		}
	}
	slices.Sort(m.knots)
}

// transfer interpolates the old curve on the new knots.
func (m *mesher) transfer(c *curve) {
	old := &m.old
	c.resize(old.size, len(m.knots)-1)
	copy(c.knot, old.knot[:c.size])
	at := 0
	find := func(z float64) float64 {
		for at < len(old.mesh)-1 && old.mesh[at+1].from < z {
			at++
		}
		return (z - old.mesh[at].from) / old.mesh[at].width
	}
	for e := range c.mesh {
		fresh := element{from: m.knots[e], width: m.knots[e+1] - m.knots[e]}
		slopes := c.slope[e*c.size:][:c.size]
		for s := range stages {
			z := fresh.position(s)
			t := find(z)
			source, interpolate := &old.mesh[at], basis(t)
			ratio := fresh.width / source.width
			for component := range slopes {
				slopes[component][s] = ratio * dot(&interpolate, &old.slope[at*c.size+component])
			}
			nearest := nearestStage(t)
			fresh.loneRate[s] = ratio * source.loneRate[nearest]
			fresh.active[s] = m.activeAt(z, source.active[nearest])
		}
		rise := integral(find(m.knots[e+1]))
		for component := range slopes {
			i := e*c.size + component
			c.knot[i+c.size] = old.value(at, component, &rise)
			drift := c.knot[i+c.size] - c.knot[i] - dot(&weight, &slopes[component])
			for s := range stages {
				slopes[component][s] += drift
			}
		}
		c.mesh[e] = fresh
		c.straighten(e)
	}
}

// straighten replaces an element that overshoots a corner, so that a component
// falls, by its chord. From falling slopes Newton's method finds false solutions.
func (c *curve) straighten(e int) {
	element, slopes := &c.mesh[e], c.slope[e*c.size:][:c.size]
	falls := false
	for component := range slopes {
		falls = falls || slices.Min(slopes[component][:]) < -1e-3*element.width
	}
	if !falls {
		return
	}
	active := element.active[0] | element.active[1] | element.active[2] | element.active[3]
	element.active = [stages]typeSet{active, active, active, active}
	for component := range slopes {
		rise := dot(&weight, &slopes[component])
		slopes[component] = stageVector{rise, rise, rise, rise}
	}
}

func nearestStage(t float64) int {
	s := 0
	for s < stages-1 && t > (node[s]+node[s+1])/2 {
		s++
	}
	return s
}

// activeAt corrects the nearest old stage's active set for the kinks around z.
func (m *mesher) activeAt(z float64, active typeSet) typeSet {
	for _, k := range m.kinks {
		if z > k.before && z < k.after {
			if active &^= only(k.player); (z > k.at) == k.enters {
				active |= only(k.player)
			}
		}
	}
	return active
}
