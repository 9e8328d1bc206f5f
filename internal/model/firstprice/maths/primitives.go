package maths

import (
	"math"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// usualTolerance is the solver's tolerance at resolution 1. Its error falls with
// the fourth power of the mesh's fineness.
const usualTolerance = 1e-4

// forLikelihood suits the solver's tolerance to the width of peaked costs. Rules need more, since their effects
// are small differences.
func (l *Layout) forLikelihood() *Layout {
	if l.Gap > 0 {
		l.tolerance = min(max(l.Gap*1e-2, 1.5e-4), 4e-4)
	}
	return l
}

// Primitives are the cost distributions and risk attitudes at one point.
type Primitives struct {
	*Layout
	x []float64
	// densities owns the costs.
	densities *sealed.Costs
	costs     []dist.Tilted
	// game has the types as they bid in the data, and is changed in place.
	game   equilibrium.Game
	solver equilibrium.Solver
}

// NewPrimitives returns room for one goroutine's solves.
func NewPrimitives(l *Layout) *Primitives {
	types := len(l.Types)
	p := &Primitives{Layout: l, densities: sealed.NewCosts(&l.family)}
	p.costs = p.densities.Of
	p.solver.Tolerance = l.tolerance / math.Pow(float64(l.Resolution), 4)
	p.game.Types = make([]equilibrium.Type, types)
	return p
}

// moveTo reports whether x has densities that can be represented. Those that
// cannot lie dozens of prior deviations out.
func (p *Primitives) moveTo(x []float64) bool {
	p.x = x
	return p.densities.Set(x)
}

// field sets the game of a lineup, and reports whether its costs can be represented.
func (p *Primitives) field(lineup []int, s shape) bool {
	_, widening := p.SizeEffects(p.x)
	for k := range p.costs {
		if !p.densities.Shape(k, numeric.Dot(s.covariates, p.rates(p.x, k)), widening*s.class) {
			return false
		}
		p.game.Types[k] = equilibrium.Type{
			Bidders: lineup[k], Cost: &p.costs[k], RiskAversion: p.RiskAversion(p.x, k), Preference: p.Preferences[k],
		}
	}
	// Only a lone favoured bidder would bid above the cost ceiling. Holding it to
	// that ceiling, as the reserve does at u = 1, keeps bids proportional to u.
	p.game.Reserve, p.game.HasReserve = 1, p.Capped
	return true
}

// topBid bounds type k's bids in the game at u = 1.
func (p *Primitives) topBid(k int) float64 {
	// A bidder who is favoured over all its rivals may bid up to their highest score.
	rivals := math.Inf(-1)
	for j, t := range p.game.Types {
		if t.Bidders > 1 || t.Bidders == 1 && j != k {
			rivals = max(rivals, t.Preference)
		}
	}
	if p.Capped {
		return 1
	}
	return max(1, (1+p.game.Types[k].Preference)/(1+rivals))
}

// Equilibrium solves a lineup's game at x, u = 1 and the mean covariates. The result lasts until the next solve.
func (p *Primitives) Equilibrium(x []float64, lineup []int) (*equilibrium.Solution, error) {
	if !p.moveTo(x) || !p.field(lineup, shape{}) {
		return nil, errOutOfRange
	}
	return p.solver.Solve(p.game)
}
