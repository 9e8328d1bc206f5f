package equilibrium

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// kink is a place where a type starts or stops bidding. The curve is smooth on
// either side, so the scheme keeps its order once a knot lies there.
type kink struct {
	at     float64
	player int
	enters bool
	// before and after are the stages that enclose it.
	before, after float64
	// fault estimates the error that comes from the nearest knot being elsewhere.
	fault float64
}

func (k *kink) touches(e *element) bool { return e.from <= k.after && e.from+e.width >= k.before }

// slack is type k's margin less the one at which it would bid: negative while it waits.
func (w *newton) slack(e, stage, k int) float64 {
	scoreSlope := w.curve.slope[(e+1)*w.curve.size-1][stage]
	return w.margin(e, stage, k) - scoreSlope/w.total(e, stage)
}

// openingSlack is type k's slack at the lowest score, if it stayed out there.
func (w *newton) openingSlack(k int) float64 {
	p, c := w.problem, w.curve
	margin := func(j int) float64 {
		margin, _, _ := p.players[j].margin(c.knot[c.score()], p.start[j])
		return margin
	}
	rivals, weights := -1.0, 0.0
	for j := range p.players {
		if j != k && c.mesh[0].active[0].has(j) {
			rivals += p.players[j].count
			weights += p.players[j].count / margin(j)
		}
	}
	return margin(k) - rivals/weights
}

// findKinks lists the changes of the active set, in order of position.
func (w *newton) findKinks(kinks []kink, noise float64) []kink {
	kinks = kinks[:0]
	mesh := w.curve.mesh
	for k := range w.types() {
		// An entry may come before the first stage.
		slack, first := w.openingSlack(k), mesh[0].position(0)
		if mesh[0].active[0].has(k) && slack < -noise && w.slack(0, 0, k) > 0 {
			at := first * slack / (slack - w.slack(0, 0, k))
			speed := w.curve.slope[k][0] / mesh[0].width
			kinks = append(kinks, kink{at: at, player: k, enters: true, after: first, fault: at * speed * min(1, at/(first-at))})
		}
	}
	for i := 1; i < len(mesh)*stages; i++ {
		left, right := &mesh[(i-1)/stages], &mesh[i/stages]
		changed := left.active[(i-1)%stages] ^ right.active[i%stages]
		// A gap starts at a knot that is placed by indifference, not found here.
		changed &^= right.barred[i%stages]
		for k := 0; changed>>k != 0; k++ {
			if changed.has(k) && w.waitsInEarnest(i, k, noise) {
				kinks = append(kinks, w.locate(i, k))
			}
		}
	}
	slices.SortStableFunc(kinks, func(a, b kink) int { return cmp.Compare(a.at, b.at) })
	return kinks
}

// waitsInEarnest reports whether the wait that starts or ends at stage i has a
// slack beyond noise. Knots at the others would only breed smaller elements.
func (w *newton) waitsInEarnest(i, k int, noise float64) bool {
	mesh, away := w.curve.mesh, 1
	if mesh[i/stages].active[i%stages].has(k) {
		i, away = i-1, -1
	}
	for ; i >= 0 && i < len(mesh)*stages && !mesh[i/stages].active[i%stages].has(k); i += away {
		if math.Abs(w.slack(i/stages, i%stages, k)) > noise {
			return true
		}
	}
	return false
}

// locate places type k's change between stage i − 1 and stage i of the mesh.
func (w *newton) locate(i, k int) kink {
	c := w.curve
	position := func(i int) float64 { return c.mesh[i/stages].position(i % stages) }
	isActive := func(i int) bool { return c.mesh[i/stages].active[i%stages].has(k) }
	found := kink{player: k, enters: isActive(i), before: position(i - 1), after: position(i)}
	waiting, bidding, away := i, i-1, 1
	if found.enters {
		waiting, bidding, away = i-1, i, -1
	}

	// The slack is smooth where the type waits, so extrapolate it from there.
	var at, slack stageVector
	points := 0
	for j := waiting; points < stages && j >= 0 && j < len(c.mesh)*stages && !isActive(j); j += away {
		at[points], slack[points] = position(j), w.slack(j/stages, j%stages, k)
		if e := j / stages; found.enters && !isActive(e*stages) {
			slack[points] += w.problem.players[k].inversePower * (w.cost(e, j%stages, k) - c.knot[e*c.size+k])
		}
		points++
	}
	if points == 1 {
		at[1], slack[1] = position(bidding), w.slack(bidding/stages, bidding%stages, k)
		points++
	}
	for order := 1; order < points; order++ {
		for j := points - 1; j >= order; j-- {
			slack[j] = (slack[j] - slack[j-1]) / (at[j] - at[j-order])
		}
	}
	polynomial := func(z float64) (value float64) {
		for j := points - 1; j >= 0; j-- {
			value = value*(z-at[j]) + slack[j]
		}
		return value
	}
	// The scheme's own overshoot can switch a stage early, so look a little further if need be.
	found.at = (found.before + found.after) / 2
	for j := bidding; j >= 0 && j < len(c.mesh)*stages && (bidding-j)*away < stages && isActive(j); j -= away {
		from, to := min(position(waiting), position(j)), max(position(waiting), position(j))
		if low, high := polynomial(from), polynomial(to); low*high < 0 {
			found.at = numeric.Root(polynomial, from, to, low, high, 1e-9*(to-from))
			found.before, found.after, bidding = from, to, j
			break
		}
	}

	own, other := &c.mesh[i/stages], &c.mesh[bidding/stages]
	distance := min(math.Abs(found.at-own.from), math.Abs(own.from+own.width-found.at))
	speed := math.Abs(c.slope[bidding/stages*c.size+k][bidding%stages]) / other.width
	found.fault = distance * speed * min(1, distance/math.Abs(position(bidding)-found.at))
	return found
}
