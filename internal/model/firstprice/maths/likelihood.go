package maths

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// bidCells is the number of cells of a bid density at resolution 1.
const bidCells = 96

// evaluator computes log likelihoods and their gradients. It serves one goroutine.
type evaluator struct {
	*primitives
	bids       []bidDensity
	quadrature quadrature

	grad         []float64
	seeds        []dist.LegendreSeeds
	byRisk       []float64
	byCosts      [][]float64
	byLowestBids []float64
	// pending holds each type's derivatives in its tilted distribution, until they are seeded.
	pending []pendingSeeds
}

type pendingSeeds struct {
	points []dist.Point
	count  uint
}

func newEvaluator(l *Layout) *evaluator {
	types := len(l.Types)
	return &evaluator{
		primitives: NewPrimitives(l), bids: make([]bidDensity, types), seeds: make([]dist.LegendreSeeds, types),
		byRisk:  make([]float64, types),
		byCosts: make([][]float64, types), byLowestBids: make([]float64, types), pending: make([]pendingSeeds, types),
	}
}

// solve tabulates the bid densities of the game that field has set.
func (e *evaluator) solve(starts *atlas) error {
	solution, err := e.solver.SolveNear(e.game, starts.near(e.primitives))
	if err != nil {
		return fmt.Errorf("bidders %v of types %v: %w", e.lineup(), e.Types, err)
	}
	for k, t := range e.game.Types {
		if b := &e.bids[k]; t.Bidders > 0 {
			b.resize(bidCells * e.Resolution)
			top := e.topBid(k)
			e.solver.Tabulate(k, top, b.costs)
			b.build(&e.costs[k], solution.LowestBid(k), top)
		}
	}
	return nil
}

func (e *evaluator) lineup() (lineup []int) {
	for _, t := range e.game.Types {
		lineup = append(lineup, t.Bidders)
	}
	return lineup
}

// mix adds the chance of an outlier to the model's log density, and returns the
// result and the probability that the auction follows the model.
func (e *evaluator) mix(a *Auction, own float64) (logDensity, follows float64) {
	if e.Outliers == 0 {
		return own, 1
	}
	higher := max(own, a.Wide)
	model, wide := (1-e.Outliers)*math.Exp(own-higher), e.Outliers*math.Exp(a.Wide-higher)
	return higher + math.Log(model+wide), model / (model + wide)
}

// reverseGame passes the seeds of the bid densities through the equilibrium.
func (e *evaluator) reverseGame(shaping []float64) error {
	for k, t := range e.game.Types {
		e.byCosts[k], e.byLowestBids[k], e.pending[k] = nil, 0, pendingSeeds{points: e.pending[k].points[:0]}
		if b := &e.bids[k]; t.Bidders > 0 {
			b.reverse()
			e.seed(k, b.points, shaping)
			e.byCosts[k], e.byLowestBids[k] = b.byCosts, b.byLowest
		}
	}
	if err := e.solver.Gradient(e.byCosts, e.byLowestBids, e); err != nil {
		return err
	}
	for k, pending := range e.pending {
		e.seed(k, pending.points, shaping)
	}
	return nil
}

func (e *evaluator) seed(k int, points []dist.Point, shaping []float64) {
	numeric.AddScaled(e.rates(e.grad, k), e.costs[k].Seed(&e.seeds[k], points, len(shaping) > 0).Rate, shaping)
}

// RiskAversion implements equilibrium.Sensitivity.
func (e *evaluator) RiskAversion(k int, derivative float64) {
	e.byRisk[k] += derivative
}

// Distribution implements equilibrium.Sensitivity.
func (e *evaluator) Distribution(k int, cost, bySurvival, byDensity float64) {
	pending := &e.pending[k]
	l := pending.count % simd.Width
	if l == 0 {
		pending.points = append(pending.points, dist.Point{})
	}
	point := &pending.points[len(pending.points)-1]
	point.X[l], point.Survival[l], point.Density[l] = cost, bySurvival, byDensity
	pending.count++
}

// logLikelihood returns the log likelihood of some groups, and adds its gradient
// to grad unless that is nil.
func (e *evaluator) logLikelihood(parts []part, x, grad []float64) (sum float64, _ error) {
	if !e.moveTo(x) {
		return math.Inf(-1), nil
	}
	if e.grad = grad; grad != nil {
		clear(e.seeds)
		clear(e.byRisk)
	}
	u := e.LawOf(x, nil)
	for _, p := range parts {
		if !e.field(p.Lineup, p.shaping) {
			return math.Inf(-1), nil
		}
		if err := e.solve(p.starts); err != nil {
			return 0, err
		}
		for i, index := range p.Auctions {
			a := &e.Auctions[index]
			if len(a.Scaling) > 0 {
				u = e.LawOf(x, a.Scaling)
			}
			own := e.integrate(a, &u, p.panels[i])
			logDensity, follows := e.mix(a, own)
			if sum += logDensity; !(sum > math.Inf(-1) && sum < math.Inf(1)) {
				return math.Inf(-1), nil
			}
			if grad != nil && follows > 1e-12 && own > -700 {
				e.reverseAuction(a, &u, own, follows)
			}
		}
		if grad != nil {
			if err := e.reverseGame(p.shaping); err != nil {
				return 0, err
			}
		}
	}
	for k := 0; grad != nil && k < len(e.bases); k++ {
		e.bases[k].AddGradient(&e.seeds[k], e.Psi(grad, k))
		if i := e.riskIndex(k); i >= 0 {
			grad[i] += e.byRisk[k] * MaxRiskAversion * dist.NormalDensity(x[i])
		}
	}
	return sum, nil
}
