package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

// fitTolerance is the solver's tolerance at resolution 1. Its error falls with
// the fourth power of the mesh's fineness.
const fitTolerance = 1e-4

// primitives are the cost distributions and risk attitudes at one point.
type primitives struct {
	*Layout
	x     []float64
	bases []dist.Legendre
	costs []dist.Tilted
	// game has the types as they bid in the data, and is changed in place.
	game   equilibrium.Game
	solver equilibrium.Solver
}

func NewPrimitives(l *Layout) *primitives {
	types := len(l.Types)
	p := &primitives{Layout: l, bases: make([]dist.Legendre, types), costs: make([]dist.Tilted, types)}
	p.solver.Tolerance = fitTolerance / math.Pow(float64(l.Resolution), 4)
	p.game.Types = make([]equilibrium.Type, types)
	for k := range p.costs {
		p.costs[k].Base = &p.bases[k]
	}
	return p
}

// moveTo reports whether x has densities that can be represented. Those that
// cannot lie dozens of prior deviations out.
func (p *primitives) moveTo(x []float64) bool {
	p.x = x
	for k := range p.bases {
		if !p.bases[k].Set(p.Psi(x, k)) {
			return false
		}
	}
	return true
}

// maxRate bounds the tilt by covariates, beyond which a density underflows.
const maxRate = 30

// field sets the game of a lineup, and reports whether its costs can be represented.
func (p *primitives) field(lineup []int, shaping []float64) bool {
	for k := range p.costs {
		rate := numeric.Dot(shaping, p.rates(p.x, k))
		if !(math.Abs(rate) < maxRate) {
			return false
		}
		p.costs[k].SetRate(rate)
		p.game.Types[k] = equilibrium.Type{Bidders: lineup[k], Cost: &p.costs[k], RiskAversion: p.RiskAversion(p.x, k), Preference: p.Preferences[k]}
	}
	// Only a lone favoured bidder would bid above the cost ceiling. Holding it to
	// that ceiling, as the reserve does at u = 1, keeps bids proportional to u.
	p.game.Reserve, p.game.HasReserve = 1, p.Capped
	return true
}

// topBid bounds type k's bids in the game at u = 1.
func (p *primitives) topBid(k int) float64 {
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
func (p *primitives) Equilibrium(x []float64, lineup []int) (*equilibrium.Solution, error) {
	if !p.moveTo(x) || !p.field(lineup, nil) {
		return nil, errOutOfRange
	}
	return p.solver.Solve(p.game)
}
