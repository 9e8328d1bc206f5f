package entry

import (
	"cmp"
	"errors"
	"slices"
)

// restPoint is an equilibrium of the entry game.
type restPoint struct {
	p pair
	// stable reports that entry returns here when it adjusts gradually to profits.
	stable bool
	// index is the sign of the Jacobian. The indices of all equilibria add up to 1.
	index int
}

const (
	sameEquilibrium = 1e-5
	// fineScan is the side of the grid on which a single game is searched.
	fineScan = 256
)

var errNoEquilibrium = errors.New("no equilibrium of the entry game was found")

// equilibria looks for every equilibrium, in each square of a grid in which both
// groups' conditions change sign. The stable ones come first, and among them
// those with more expected bidders; the first is the one that the model uses.
func (g *game) equilibria(side int) []restPoint {
	var found []restPoint
	width := 1 / float64(side)
	lower, upper := make([]pair, side+1), make([]pair, side+1)
	for i := range side + 1 {
		for j := range upper {
			upper[j], _ = g.excess(pair{float64(i) * width, float64(j) * width})
		}
		for j := 0; i > 0 && j < side; j++ {
			if straddles(lower[j], lower[j+1], upper[j], upper[j+1]) {
				found = g.searchSquare(found, pair{float64(i-1) * width, float64(j) * width}, width, 6)
			}
		}
		lower, upper = upper, lower
	}
	rank := func(e restPoint) float64 {
		bidders := e.p[0]*float64(g.potential[0]) + e.p[1]*float64(g.potential[1])
		if !e.stable {
			bidders -= 4 * mostPotential
		}
		return float64(int64(-1e7 * bidders)) // so that rounding breaks no tie
	}
	slices.SortFunc(found, func(a, b restPoint) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(b.p[0], a.p[0])) })
	return found
}

func straddles(a, b, c, d pair) bool {
	for k := range a {
		if !(min(a[k], b[k], c[k], d[k]) <= 0 && max(a[k], b[k], c[k], d[k]) >= 0) {
			return false
		}
	}
	return true
}

// searchSquare starts Newton's method in a square, and in its quarters if that fails.
func (g *game) searchSquare(found []restPoint, corner pair, width float64, depth int) []restPoint {
	half := width / 2
	if p, settled := g.settle(pair{corner[0] + half, corner[1] + half}, 1e-9); settled {
		if slices.ContainsFunc(found, func(e restPoint) bool { return distance(e.p, p) < sameEquilibrium }) {
			return found
		}
		_, jacobian := g.excess(p)
		det := determinant(jacobian)
		return append(found, restPoint{p, det > 0 && jacobian[0][0]+jacobian[1][1] > 0, cmp.Compare(det, 0)})
	}
	for quarter := 0; quarter < 4 && depth > 0; quarter++ {
		from := pair{corner[0] + half*float64(quarter/2), corner[1] + half*float64(quarter%2)}
		var corners [4]pair
		for i := range corners {
			corners[i], _ = g.excess(pair{from[0] + half*float64(i/2), from[1] + half*float64(i%2)})
		}
		if straddles(corners[0], corners[1], corners[2], corners[3]) {
			found = g.searchSquare(found, from, half, depth-1)
		}
	}
	return found
}

// quickStep is the last Newton step in games that are solved by the thousand.
const quickStep = 1e-5

// play returns the equilibrium that the model uses, and how many it saw. Entry by
// one group deters the other, so where there are several, the extreme ones lie
// towards the corners in which one group alone enters. The grid is searched
// only if Newton's method from those corners does not reach one point.
func (g *game) play() (p pair, equilibria int, _ error) {
	first, firstSettled := g.settle(pair{1, 0}, quickStep)
	second, secondSettled := g.settle(pair{0, 1}, 100*quickStep)
	if firstSettled && secondSettled && distance(first, second) < 100*quickStep {
		return first, 1, nil
	}
	for _, side := range []int{8, 128} {
		if found := g.equilibria(side); len(found) > 0 && (complete(found) || side == 128) {
			return found[0].p, len(found), nil
		}
	}
	return p, 0, errNoEquilibrium
}

// complete reports whether the equilibria's indices add up as those of a full list do.
func complete(found []restPoint) bool {
	sum := 0
	for _, e := range found {
		sum += e.index
	}
	return sum == 1
}
