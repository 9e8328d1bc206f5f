package maths

import (
	"math"
	"slices"
	"sort"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// sieve is the model of bids under a factor common to an auction (Krasnokutskaya 2011).
//
// Bidders see the factor, and it multiplies their costs, so it multiplies their bids. In logs,
//
//	x = u + location + scale·z,
//
// where u is the auction's and each z a bid's own. Differences within an auction are free of u, and
// identify the distribution of z. A markup as a share of the bid depends on that distribution alone.
//
// Both log densities are piecewise linear. The location, the log scale and a smooth tilt of z's density
// depend on the bidder's type and on the numbers of bidders, and are shrunk towards what all share.
// The parameters are, in order: z's knots, u's knots, the tilts, the locations and the log scales.
type sieve struct {
	*layout
	// x is the signed log of a ranked price, less centre, over unit.
	centre, unit float64
	// u lies on a lattice, in the units of x. Its knots are in multiples of spread.
	lowest, step, spread float64
	nodes                int

	cells []cell
	// cellOf gives each auction the first of its cells, which are one for each type.
	cellOf []int32
	// deviations are the prior's, for the location and for the log scale, of each column.
	deviations  [][2]float64
	indexColumn int

	// theta is the estimate from the data themselves, and lower the Cholesky factor of its curvature.
	theta []float64
	lower [][]float64
	// windows hold the nodes that each auction's bids leave likely under theta.
	windows []window
}

type window struct{ first, end int32 }

// cell is one type among one set of bidders.
type cell struct {
	shape, bids int
	terms       []term
}

// Auctions share a shape if their numbers of bidders reach the same of these.
var crowds = []int{2, 3, 4, 5, 7, 10}

// tiltBasis holds Legendre polynomials of z/√(z² + 4) at the knots, from the first degree on.
var tiltBasis = func() (basis [6][]float64) {
	for _, z := range privateKnots {
		t := z / math.Sqrt(z*z+4)
		before, value := 1.0, t
		for i := range basis {
			basis[i] = append(basis[i], value)
			degree := float64(i + 1)
			before, value = value, ((2*degree+1)*t*value-degree*before)/(degree+1)
		}
	}
	return basis
}()

// crowding falls from 1 for two bidders, as their markups do.
func crowding(bidders int) float64 { return 4/float64(bidders) - 1 }

// The tilts are one for crowding and, among several types, one for each and one for each with crowding.
func (s *sieve) tilts() int {
	if len(s.types) == 1 {
		return 1
	}
	return 1 + 2*len(s.types)
}

// tiltsOf returns a shape's tilts as terms whose columns are their first parameters.
func (s *sieve) tiltsOf(shape int) []term {
	terms := []term{{s.firstTilt(), crowding(crowds[shape%len(crowds)])}}
	if len(s.types) > 1 {
		own := s.firstTilt() + (1+2*(shape/len(crowds)))*len(tiltBasis)
		terms = append(terms, term{own, 1}, term{own + len(tiltBasis), terms[0].value})
	}
	return terms
}

func (s *sieve) firstTilt() int     { return len(privateKnots) + len(factorKnots) }
func (s *sieve) firstLocation() int { return s.firstTilt() + s.tilts()*len(tiltBasis) }
func (s *sieve) firstScale() int    { return s.firstLocation() + len(s.deviations) }
func (s *sieve) size() int          { return s.firstScale() + len(s.deviations) }

// newSieve returns the model at its starting values, or nil if bids never differ within auctions.
func newSieve(l *layout) *sieve {
	s := &sieve{layout: l, unit: 1}
	x := s.logs(l.original.prices, nil)
	s.centre = sample.Median(x)
	var apart []float64
	for _, a := range l.auctions[:l.units] {
		own := x[a.first:a.end]
		mean, n := sample.Mean(own), float64(len(own))
		for _, value := range own {
			if distance := math.Abs(value - mean); distance > 1e-12 {
				apart = append(apart, distance*math.Sqrt(n/(n-1)))
			}
		}
	}
	if apart == nil {
		return nil
	}
	// These make a normal's standard deviation. The median guards against wild bids.
	s.unit = min(sample.Mean(apart)*1.253, sample.Median(apart)*1.483)
	s.layCells()
	s.start(s.logs(l.original.prices, x))
	return s
}

// logs returns the x of the data's bids, in the room of out.
func (s *sieve) logs(prices, out []float64) []float64 {
	out = numeric.Resize(out, s.realBids)
	for i := range out {
		out[i] = s.logOf(prices[i])
	}
	return out
}

func (s *sieve) logOf(price float64) float64 {
	return (s.sign*math.Log(s.sign*price) - s.centre) / s.unit
}

func (s *sieve) priceOf(x float64) float64 { return s.sign * math.Exp(s.sign*(s.centre+s.unit*x)) }

func (s *sieve) layCells() {
	const mostBidders = 24 // that have a column of their own
	columns := map[[2]int]int{}
	var terms []term
	add := func(family, member int, value, location, scale float64) {
		key := [2]int{family, member}
		if _, ok := columns[key]; !ok {
			columns[key], s.deviations = len(s.deviations), append(s.deviations, [2]float64{location, scale})
		}
		terms = append(terms, term{columns[key], value})
	}
	s.cellOf = make([]int32, s.units)
	for _, c := range s.configurations() {
		for _, a := range c.auctions {
			s.cellOf[a] = int32(len(s.cells))
		}
		crowd := max(0, sort.SearchInts(crowds, c.bidders+1)-1)
		for kind := range s.types {
			terms = nil
			add(0, 0, 1, 3, 1)
			add(1, 0, crowding(c.bidders), 3, 0.5)
			add(2, 0, math.Log(float64(c.bidders)/4), 2, 0.3)
			add(3, min(c.bidders, mostBidders), 1, 0.3, 0.1)
			if len(s.types) > 1 {
				add(4, kind, 1, 3, 0.5)
				add(5, kind, crowding(c.bidders), 0.5, 0.2)
				for other, n := range c.rivals {
					add(6, other, float64(n)/float64(c.bidders)-1/float64(len(s.types)), 1, 0.3)
				}
			}
			slices.SortFunc(terms, func(a, b term) int { return a.column - b.column })
			s.cells = append(s.cells, cell{kind*len(crowds) + crowd, c.rivals[kind] * len(c.auctions), terms})
		}
	}
	s.indexColumn, s.deviations = len(s.deviations), append(s.deviations, [2]float64{3, 0.5})
}

// start finds locations by regression, and the factor's spread from the products of residuals in an auction.
func (s *sieve) start(x []float64) {
	r := newRegression(len(s.deviations))
	for i, b := range s.bids[:s.realBids] {
		r.add(1, x[i], s.cells[s.cellOf[b.auction]+b.kind].terms)
	}
	for column, deviation := range s.deviations {
		r.add(1/(deviation[0]*deviation[0]), 0, []term{{column, 1}})
	}
	locations, _, _ := r.solve()
	s.theta = make([]float64, s.size())
	copy(s.theta[s.firstLocation():], locations)
	// Both densities start as Student's t with 7 degrees of freedom.
	for j, knot := range slices.Concat(privateKnots, factorKnots) {
		s.theta[j] = -4 * math.Log1p(knot*knot/5)
	}

	var products average
	var residuals []float64
	furthest := 0.0
	for a := range s.units {
		residuals = residuals[:0]
		for i := s.auctions[a].first; i < s.auctions[a].end; i++ {
			residuals = append(residuals, x[i]-sum(s.cells[s.cellOf[a]+s.bids[i].kind].terms, locations))
		}
		if n := float64(len(residuals)); n > 1 {
			mean := sample.Mean(residuals)
			products.add(1, mean*mean-sample.Variance(residuals)/n)
		}
		furthest = max(furthest, math.Abs(sample.Median(residuals)))
	}
	const leastSpread, latticeStep, mostNodes = 0.15, 0.125, 20_000
	s.spread = math.Sqrt(max(products.mean(), leastSpread*leastSpread))
	half := max(5*s.spread, min(furthest+2, 15*s.spread))
	s.step = max(min(latticeStep, s.spread/2), 2*half/mostNodes)
	s.nodes = 2*int(half/s.step) + 1
	s.lowest = -float64(s.nodes/2) * s.step
}

func sum(terms []term, coefficients []float64) (total float64) {
	for _, t := range terms {
		total += t.value * coefficients[t.column]
	}
	return total
}
