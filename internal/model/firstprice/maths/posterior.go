package maths

import (
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// PosteriorKind samples the posterior of an encoded Design.
var PosteriorKind = mcmc.Register("first-price", func(input []byte) (mcmc.Model, error) {
	d := new(Design)
	if err := codec.Decode(input, d); err != nil {
		return nil, err
	}
	return newPosterior(d), nil
})

// posterior is the model's log density, in blocks of about equal work.
type posterior struct {
	*Layout
	blocks     [][]Group
	evaluators sync.Pool
}

// The work of a block and of its parts, in about a third of a microsecond.
const (
	blockWork = 400
	typeWork  = 40 // in one equilibrium
)

func newPosterior(d *Design) *posterior {
	p := &posterior{Layout: NewLayout(d).forLikelihood()}
	p.evaluators.New = func() any { return newEvaluator(p.Layout) }
	work := blockWork
	for _, g := range d.Groups() {
		// A large group is cut, though each piece then solves its equilibrium again.
		size := len(d.Auctions[g.Auctions[0]].Bids)
		for auctions := range slices.Chunk(g.Auctions, 1+4*blockWork/size) {
			if work >= blockWork {
				p.blocks, work = append(p.blocks, nil), 0
			}
			last := &p.blocks[len(p.blocks)-1]
			*last = append(*last, Group{g.Lineup, g.shape, auctions})
			work += size * len(auctions) / 2
			for _, count := range g.Lineup {
				work += typeWork * min(count, 1)
			}
		}
	}
	return p
}

// Start implements mcmc.Model.
func (p *posterior) Start() []float64 { return slices.Clone(p.StartingPoint) }

// Blocks implements mcmc.Model.
func (p *posterior) Blocks() int { return len(p.blocks) }

// GradientFree holds without heterogeneity or stray bids: the likelihood then jumps wherever
// the lowest equilibrium bid crosses an observed one. So it does where covariates lift u above the reserve.
func (p *posterior) GradientFree() bool {
	return p.PointLaw() && (!p.Strays || p.Capped && p.Kind == LevelLaw)
}

// Rugged holds because an auction's likelihood falls steeply to that of an outlier
// as the lowest equilibrium bid nears the auction's own.
func (*posterior) Rugged() bool { return true }

// Costly holds because an evaluation solves an equilibrium for each lineup.
func (*posterior) Costly() bool { return true }

// part is a group with the numerical choices that were made at a reference point.
type part struct {
	Group
	starts *atlas
	// plans has one for each auction.
	plans []plan
}

// Block implements mcmc.Model.
func (p *posterior) Block(index int, reference []float64) (mcmc.Block, error) {
	parts := p.prepare(p.blocks[index], reference)
	return func(x, grad []float64) (float64, error) {
		e := p.evaluator()
		defer p.evaluators.Put(e)
		return e.logLikelihood(parts, x, grad)
	}, nil
}

func (p *posterior) evaluator() *evaluator { return p.evaluators.Get().(*evaluator) }

// prepare fixes the meshes and quadratures. A failure at the reference is not
// reported here: an evaluation will meet it.
func (p *posterior) prepare(groups []Group, reference []float64) []part {
	e := p.evaluator()
	defer p.evaluators.Put(e)
	reference = slices.Clone(reference)
	parts, valid := make([]part, len(groups)), e.moveTo(reference)
	for n, g := range groups {
		own := &parts[n]
		own.Group = g
		solved := valid && e.field(g.Lineup, g.shape)
		if solved {
			own.starts = newAtlas(p.Layout, g, reference)
			solved = e.solve(own.starts) == nil
		}
		for _, index := range g.Auctions {
			a := &p.Auctions[index]
			if solved {
				u := p.LawOf(reference, a)
				own.plans = append(own.plans, e.planFor(a, &u))
			} else {
				own.plans = append(own.plans, plainPlan(a, usualPanels*p.Resolution))
			}
		}
	}
	return parts
}
