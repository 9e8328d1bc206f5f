package maths

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// These are the numbers of cells of a bid density at resolution 1. A peak leaves most of the range to its tails.
const bidCells, peakedBidCells = 96, 127

// evaluator computes log likelihoods and their gradients. It serves one goroutine.
type evaluator struct {
	*Primitives
	bids       []bidDensity
	quadrature quadrature
	mixture    mixture

	grad         []float64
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
		Primitives: NewPrimitives(l), bids: make([]bidDensity, types),
		byRisk:  make([]float64, types),
		byCosts: make([][]float64, types), byLowestBids: make([]float64, types), pending: make([]pendingSeeds, types),
	}
}

// solve tabulates the bid densities of the game that field has set.
func (e *evaluator) solve(starts *atlas) error {
	solution, err := e.solver.SolveNear(e.game, starts.near(e.Primitives))
	if err != nil {
		return fmt.Errorf("bidders %v of types %v: %w", e.lineup(), e.Types, err)
	}
	cells := bidCells
	if e.Peaked {
		cells = peakedBidCells
	}
	for k, t := range e.game.Types {
		if b := &e.bids[k]; t.Bidders > 0 {
			b.resize(cells*e.Resolution, e.Strays)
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

// reverseGame passes the seeds of the bid densities through the equilibrium.
func (e *evaluator) reverseGame(s shape) error {
	for k, t := range e.game.Types {
		e.byCosts[k], e.byLowestBids[k], e.pending[k] = nil, 0, pendingSeeds{points: e.pending[k].points[:0]}
		if b := &e.bids[k]; t.Bidders > 0 {
			b.reverse()
			e.seed(k, b.points, s)
			e.byCosts[k], e.byLowestBids[k] = b.byCosts, b.byLowest
		}
	}
	if err := e.solver.Gradient(e.byCosts, e.byLowestBids, e); err != nil {
		return err
	}
	for k, pending := range e.pending {
		e.seed(k, pending.points, s)
	}
	return nil
}

func (e *evaluator) seed(k int, points []dist.Point, s shape) {
	byRate, byWidening := e.densities.Seed(k, points, len(s.covariates) > 0)
	numeric.AddScaled(e.rates(e.grad, k), byRate, s.covariates)
	e.addWideningGradient(byWidening*s.class, e.grad)
}

// density returns the log density of an auction's bids in the model, with u integrated out.
func (e *evaluator) density(a *Auction, u *Law, p *plan) float64 {
	if e.Strays {
		return e.integrateMixture(a, u, p)
	}
	return e.integrate(a, u, p.panels)
}

// reverseDensity seeds the gradient of the last density, times weight.
func (e *evaluator) reverseDensity(a *Auction, u *Law, logDensity, weight float64) {
	if e.Strays {
		e.reverseMixture(a, u, weight)
	} else {
		e.reverseAuction(a, u, logDensity, weight)
	}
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
		e.densities.ClearSeeds()
		clear(e.byRisk)
	}
	u := e.MeanLaw(x)
	for _, p := range parts {
		if !e.field(p.Lineup, p.shape) {
			return math.Inf(-1), nil
		}
		if err := e.solve(p.starts); err != nil {
			return 0, err
		}
		for i, index := range p.Auctions {
			a := &e.Auctions[index]
			if a.ownLaw() {
				u = e.LawOf(x, a)
			}
			own := e.density(a, &u, &p.plans[i])
			logDensity, follows := e.mix(a, own)
			if sum += logDensity; !(sum > math.Inf(-1) && sum < math.Inf(1)) {
				return math.Inf(-1), nil
			}
			if grad != nil && follows > 1e-12 && own > -700 {
				e.reverseDensity(a, &u, own, follows)
			}
		}
		if grad != nil {
			if err := e.reverseGame(p.shape); err != nil {
				return 0, err
			}
		}
	}
	if grad == nil {
		return sum, nil
	}
	e.densities.AddGradient(grad)
	for k := range e.Types {
		if i := e.RiskIndex(k); i >= 0 {
			grad[i] += e.byRisk[k] * MaxRiskAversion * dist.NormalDensity(x[i])
		}
	}
	return sum, nil
}
