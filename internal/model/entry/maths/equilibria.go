package maths

import (
	"cmp"
	"errors"
	"slices"
)

// RestPoint is an equilibrium of the entry game.
type RestPoint struct {
	P Pair
	// Stable reports that entry returns here when it adjusts gradually to profits.
	Stable bool
	// index is the sign of the Jacobian. The indices of all equilibria add up to 1.
	index int
}

const (
	sameEquilibrium = 1e-5
	// FineScan is the side of the grid on which a single game is searched.
	FineScan = 256
)

// ErrNoEquilibrium means that the search of an entry game failed.
var ErrNoEquilibrium = errors.New("no equilibrium of the entry game was found")

// Equilibria looks for every equilibrium, in each square of a grid in which both
// groups' conditions change sign. The stable ones come first, and among them
// those with more expected bidders; the first is the one that the model uses.
func (g *Game) Equilibria(side int) []RestPoint {
	var found []RestPoint
	width := 1 / float64(side)
	lower, upper := make([]Pair, side+1), make([]Pair, side+1)
	for i := range side + 1 {
		for j := range upper {
			upper[j], _ = g.excess(Pair{float64(i) * width, float64(j) * width})
		}
		for j := 0; i > 0 && j < side; j++ {
			if straddles(lower[j], lower[j+1], upper[j], upper[j+1]) {
				found = g.searchSquare(found, Pair{float64(i-1) * width, float64(j) * width}, width, 6)
			}
		}
		lower, upper = upper, lower
	}
	rank := func(e RestPoint) float64 {
		bidders := e.P[0]*float64(g.Potential[0]) + e.P[1]*float64(g.Potential[1])
		if !e.Stable {
			bidders -= 4 * MostPotential
		}
		return float64(int64(-1e7 * bidders)) // so that rounding breaks no tie
	}
	slices.SortFunc(found, func(a, b RestPoint) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)),
			cmp.Compare(b.P[0], a.P[0]))
	})
	return found
}

func straddles(a, b, c, d Pair) bool {
	for k := range a {
		if !(min(a[k], b[k], c[k], d[k]) <= 0 && max(a[k], b[k], c[k], d[k]) >= 0) {
			return false
		}
	}
	return true
}

// searchSquare starts Newton's method in a square, and in its quarters if that fails.
func (g *Game) searchSquare(found []RestPoint, corner Pair, width float64, depth int) []RestPoint {
	half := width / 2
	if p, settled := g.settle(Pair{corner[0] + half, corner[1] + half}, 1e-9); settled {
		if slices.ContainsFunc(found, func(e RestPoint) bool { return Distance(e.P, p) < sameEquilibrium }) {
			return found
		}
		_, jacobian := g.excess(p)
		det := determinant(jacobian)
		return append(found, RestPoint{p, det > 0 && jacobian[0][0]+jacobian[1][1] > 0, cmp.Compare(det, 0)})
	}
	for quarter := 0; quarter < 4 && depth > 0; quarter++ {
		from := Pair{corner[0] + half*float64(quarter/2), corner[1] + half*float64(quarter%2)}
		var corners [4]Pair
		for i := range corners {
			corners[i], _ = g.excess(Pair{from[0] + half*float64(i/2), from[1] + half*float64(i%2)})
		}
		if straddles(corners[0], corners[1], corners[2], corners[3]) {
			found = g.searchSquare(found, from, half, depth-1)
		}
	}
	return found
}

// quickStep is the last Newton step in games that are solved by the thousand.
const quickStep = 1e-5

// Play returns the equilibrium that the model uses, and how many it saw. Entry by
// one group deters the other, so where there are several, the extreme ones lie
// towards the corners in which one group alone enters. The grid is searched
// only if Newton's method from those corners does not reach one point.
func (g *Game) Play() (p Pair, equilibria int, _ error) {
	first, firstSettled := g.settle(Pair{1, 0}, quickStep)
	second, secondSettled := g.settle(Pair{0, 1}, 100*quickStep)
	if firstSettled && secondSettled && Distance(first, second) < 100*quickStep {
		return first, 1, nil
	}
	for _, side := range []int{8, 128} {
		if found := g.Equilibria(side); len(found) > 0 && (Complete(found) || side == 128) {
			return found[0].P, len(found), nil
		}
	}
	return p, 0, ErrNoEquilibrium
}

// Complete reports whether the equilibria's indices add up as those of a full list do.
func Complete(found []RestPoint) bool {
	sum := 0
	for _, e := range found {
		sum += e.index
	}
	return sum == 1
}
