package exact

import (
	"math"
	"slices"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// block is projects of one class. No other block needs any of its equilibria.
type block struct {
	class    int
	projects []*project
	// lineups is nil with potential rivals.
	lineups *lineups
	// starts, unless nil, holds the thresholds from which each set of eight entry games is solved.
	starts [][2]lanes
}

// evaluator computes log likelihoods and their gradients. It serves one goroutine.
type evaluator struct {
	parameters
	costs     costs
	observed  observedRivals
	potential potentialRivals
	games     []entry
	// thorough looks for other entry equilibria in every game.
	thorough bool

	strayTable lattice
	// Each node has its tables and its integral under potential rivals. Otherwise the first serve all.
	tables      [4][2]*bidTable
	quadratures [4]quadrature
	logScores   []float64
	byLogWeight float64

	grad []float64
	// visit, unless nil, sees each project while its integrals stand.
	visit func(at *evaluated)
}

// evaluated is one project's likelihood, with what its costs are read from.
type evaluated struct {
	*project
	logLikelihood float64
	// several is the chance of a value of u at which the entry game has several stable equilibria.
	several   float64
	integrals []float64
	// bids is nil for a lone bid that rivals' absence priced. The first integral is for lane, and so on.
	bids *auctions
	lane int
}

// tolerance bounds the last Newton step of every solve, which leaves the log likelihood good to about 0.01 at worst.
const tolerance = 1e-5

func newEvaluator(y *layout) *evaluator {
	e := &evaluator{parameters: parameters{layout: y}, costs: costs{tolerance: tolerance}}
	widest := 0.0
	for _, a := range y.Design.Auctions {
		for _, logBid := range slices.Concat(a.LogBids[0], a.LogBids[1]) {
			widest = max(widest, math.Abs(logBid-y.Level))
		}
	}
	e.strayTable = newLattice(int((widest + 1 + 10*y.Within + 2*y.Between) / y.Step))
	for i := range e.tables {
		for k := range e.tables[i] {
			e.tables[i][k] = &bidTable{lattice: newLattice(e.strayTable.reach)}
		}
	}
	return e
}

// logLikelihood returns that of a block's entry and log bids, and adds its gradient to grad unless that is nil.
func (e *evaluator) logLikelihood(b *block, x []float64, cells int, grad []float64) (sum float64, err error) {
	e.parameters, e.grad, e.byLogWeight = e.layout.parameters(x), grad, 0
	if !e.costs.set(&e.parameters, b.class, cells) {
		return math.Inf(-1), nil
	}
	strays := &e.strayTable
	for i := range strays.values {
		density, _, _ := e.costs.stray.Density(float64(i-strays.reach) * e.Step)
		strays.values[i], strays.seeds[i] = e.costs.stray.Share*density, 0
	}
	if e.Potential {
		sum, err = e.withPotentialRivals(b)
	} else {
		sum, err = e.withObservedRivals(b)
	}
	if err != nil || grad == nil {
		return sum, err
	}
	byStray := sealed.Strays{Share: -e.byLogWeight / (1 - e.costs.stray.Share)}
	for i, by := range strays.seeds {
		if by != 0 {
			density, byCentre, byWidth := e.costs.stray.Density(float64(i-strays.reach) * e.Step)
			byStray.Share += by * density
			byStray.Centre += by * byCentre * e.costs.stray.Share
			byStray.Width += by * byWidth * e.costs.stray.Share
		}
	}
	e.costs.reverse(&e.parameters, b.class, grad)
	e.reverse(b.class, byStray, e.costs.byLonePrice*e.costs.lonePrice, grad)
	return sum, nil
}

// enter solves a block's set of eight entry games, whose firms and shifts are in place.
func (e *evaluator) enter(b *block, set int, after rivals) error {
	game := &e.games[set]
	game.threshold, game.byLogit = [2]lanes{}, [2]lanes{}
	if b.starts != nil {
		game.threshold = b.starts[set]
	}
	return game.solve(&e.law, after, e.costs.tolerance, e.thorough)
}

// withObservedRivals takes the projects lineup by lineup, as the block lists them, so that they share tables.
func (e *evaluator) withObservedRivals(b *block) (sum float64, _ error) {
	o, nodes := &e.observed, observedNodes
	if err := o.solve(&e.costs, b.lineups, e.Design.Preference, math.Inf(1)); err != nil {
		return 0, err
	}
	for i := range o.batches {
		o.batches[i].clearSeeds()
	}
	e.games = numeric.Resize(e.games, len(b.projects))
	var bids *auctions
	lane := 0
	for i, p := range b.projects {
		game, u := &e.games[i], e.factor(p)
		e.place(game, 0, p, u, nodes.at)
		if err := e.enter(b, i, o); err != nil {
			return 0, err
		}
		if i == 0 || p.entrants != b.projects[i-1].entrants {
			bids = nil
			if len(p.sorted) > 1 {
				bids, lane = o.find(p.entrants)
			}
			e.buildTables(&e.tables[0], p.entrants, bids, lane)
		}
		value, by := e.integrate(p, u, game, 0, bids, lane)
		sum += value
		if e.grad == nil {
			continue
		}
		byShift := game.reverse(&e.byLaw)
		o.seed(game, &byShift)
		e.reversePlace(&byShift, 0, p, u, nodes.at, &by, e.grad)
		e.reverseFactor(p, u, by, e.grad)
		if i+1 == len(b.projects) || p.entrants != b.projects[i+1].entrants {
			e.reverseTables(&e.tables[0], p.entrants, bids, lane)
		}
	}
	if e.grad != nil {
		o.reverse(&e.costs)
	}
	return sum, nil
}

// withPotentialRivals takes two projects at a time.
func (e *evaluator) withPotentialRivals(b *block) (sum float64, _ error) {
	r, nodes := &e.potential, potentialNodes.at
	e.games = numeric.Resize(e.games, (len(b.projects)+1)/2)
	for set := range e.games {
		game, projects := &e.games[set], b.projects[2*set:min(2*set+2, len(b.projects))]
		var factors, byFactors [2]factor
		for half := range factors {
			p := projects[min(half, len(projects)-1)]
			factors[half] = e.factor(p)
			e.place(game, half*len(nodes), p, factors[half], nodes)
		}
		r.prepare(&e.costs, game, e.Design.Preference, nil)
		if err := e.enter(b, set, r); err != nil {
			return 0, err
		}
		r.clearSeeds()
		for half, p := range projects {
			first := half * len(nodes)
			for i := range nodes {
				e.buildTables(&e.tables[i], p.entrants, &r.auctions, first+i)
			}
			value, by := e.integrate(p, factors[half], game, first, &r.auctions, first)
			sum, byFactors[half] = sum+value, by
			for i := 0; e.grad != nil && i < len(nodes); i++ {
				e.reverseTables(&e.tables[i], p.entrants, &r.auctions, first+i)
			}
		}
		if e.grad == nil {
			continue
		}
		byShift := r.reverse(game, &e.byLaw)
		for half, p := range projects {
			e.reversePlace(&byShift, half*len(nodes), p, factors[half], nodes, &byFactors[half], e.grad)
			e.reverseFactor(p, factors[half], byFactors[half], e.grad)
		}
	}
	return sum, nil
}
