package exact

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// PosteriorJob samples the model. Its input is a Data.
var PosteriorJob = mcmc.Register("entry", func(input []byte) (mcmc.Model, error) {
	d := new(Data)
	if err := codec.Decode(input, d); err != nil {
		return nil, err
	}
	return newPosterior(d), nil
})

// posterior is the log density, in blocks that share no equilibrium.
type posterior struct {
	*layout
	blocks []*block
	// shares holds each class's part of the projects.
	shares     []float64
	evaluators sync.Pool
}

// projectsPerBlock makes a block about half a millisecond's work under potential rivals. Under observed ones every
// project of a class needs all its lineups' profits, so the class is one block.
const projectsPerBlock = 32

func newPosterior(d *Data) *posterior {
	p := &posterior{layout: newLayout(d), shares: make([]float64, d.classes())}
	p.evaluators.New = func() any { return newEvaluator(p.layout) }
	classes := make([][]*project, d.classes())
	for j := range d.Design.Auctions {
		own := d.newProject(j)
		classes[own.class] = append(classes[own.class], own)
	}
	for class, projects := range classes {
		if projects == nil {
			continue
		}
		p.shares[class] = float64(len(projects)) / float64(len(d.Design.Auctions))
		if d.Potential {
			// Projects that share lanes should be alike, to need the same number of steps.
			slices.SortStableFunc(projects, func(a, b *project) int { return compareCounts(a.potential, b.potential) })
			for some := range slices.Chunk(projects, projectsPerBlock) {
				p.blocks = append(p.blocks, &block{class: class, projects: some})
			}
			continue
		}
		slices.SortStableFunc(projects, func(a, b *project) int { return compareCounts(a.entrants, b.entrants) })
		var potential, seen []counts
		for _, own := range projects {
			potential, seen = append(potential, own.potential), append(seen, own.entrants)
		}
		p.blocks = append(p.blocks, &block{class: class, projects: projects, lineups: newLineups(potential, seen)})
	}
	return p
}

func compareCounts(a, b counts) int { return cmp.Or(a[0]+a[1]-b[0]-b[1], a[0]-b[0]) }

func (p *posterior) evaluator() *evaluator { return p.evaluators.Get().(*evaluator) }

// Blocks implements mcmc.Model.
func (p *posterior) Blocks() int { return len(p.blocks) }

// Costly implements mcmc.Costly.
func (*posterior) Costly() bool { return true }

// Block implements mcmc.Model. It starts the entry games from their equilibria at the reference.
func (p *posterior) Block(index int, reference []float64) (mcmc.Block, error) {
	b, e := *p.blocks[index], p.evaluator()
	defer p.evaluators.Put(e)
	// A failure at the reference only leaves the starts cold.
	if value, err := e.logLikelihood(&b, reference, p.Cells, nil); err == nil && value > math.Inf(-1) {
		for i := range e.games {
			b.starts = append(b.starts, e.games[i].threshold)
		}
	}
	return func(x, grad []float64) (float64, error) {
		e := p.evaluator()
		defer p.evaluators.Put(e)
		return e.logLikelihood(&b, x, p.Cells, grad)
	}, nil
}

// Names implements mcmc.Model.
func (p *posterior) Names() (names []string) {
	p.describe(p.Start(), func(name string, _ float64) { names = append(names, name) })
	return append(names, MedianMarkup)
}

// MedianMarkup names the median markup of the winners of contested auctions, as a share of the bid.
const MedianMarkup = "winner_markup_median"

// Quantities implements mcmc.Model.
func (p *posterior) Quantities(x, out []float64) {
	out = out[:0]
	p.describe(x, func(_ string, value float64) { out = append(out, value) })
	var markups []float64
	rng := random.New(math.Float64bits(x[0]), "entry markups", 0, 0)
	_, err := p.each(x, p.Cells, false, func(e *evaluator, at *evaluated) {
		if len(at.sorted) > 1 {
			drawn := e.drawMarkups(at, rng)
			markups = append(markups, drawn[at.Winner(p.Design.Preference)][0])
		}
	})
	median := sample.Median(sample.Known(markups))
	if err != nil {
		median = math.NaN()
	}
	out[:len(out)+1][len(out)] = median
}

// each visits every project under one draw, and returns the log likelihood.
func (p *posterior) each(x []float64, cells int, thorough bool, visit func(*evaluator, *evaluated)) (sum float64,
	_ error) {
	e := p.evaluator()
	e.thorough, e.visit = thorough, func(at *evaluated) { visit(e, at) }
	defer func() {
		e.thorough, e.visit = false, nil
		p.evaluators.Put(e)
	}()
	for _, b := range p.blocks {
		value, err := e.logLikelihood(b, x, cells, nil)
		if err != nil || math.IsInf(value, -1) {
			return 0, cmp.Or(err, errOutOfRange)
		}
		sum += value
	}
	return sum, nil
}

// drawMarkups draws u given a project's bids, and returns each bid's markup there as a share of it. That is NaN for
// a bid that is drawn to be a stray, and for a lone bid that says nothing of its cost.
func (e *evaluator) drawMarkups(at *evaluated, rng *rand.Rand) (markups [2][]float64) {
	part, total := 0, 0.0
	for i, integral := range at.integrals {
		total += integral
		if rng.Float64()*total < integral {
			part = i
		}
	}
	q := &e.quadratures[part]
	panel, lane := q.draw(rng.Float64())
	quotes, logSize := q.quotes, -float64(q.start+panel*simd.Width+lane)*e.Step
	for k, logBids := range at.LogBids {
		for _, logBid := range logBids {
			markup := math.NaN()
			if at.bids != nil && total > 0 {
				own, stray := quotes[0].own[panel][lane], quotes[0].stray[panel][lane]
				if rng.Float64()*(own+stray) >= stray {
					markup = at.bids.markup(math.Exp(logBid-logSize), k, at.lane+part)
				}
				quotes = quotes[1:]
			}
			markups[k] = append(markups[k], markup)
		}
	}
	return markups
}

// describe gives the parameters in the user's units. Amounts are shares of the scale at u = 1 and the mean
// regressors, and costs are averaged over the classes.
func (p *posterior) describe(x []float64, give func(name string, value float64)) {
	e := p.evaluator()
	defer p.evaluators.Put(e)
	v, d := p.parameters(x), p.Design
	var mean, deviation pair
	for class, share := range p.shares {
		if share == 0 {
			continue
		}
		if !e.costs.set(&v, class, p.Cells) {
			share = math.NaN()
		}
		for k := range mean {
			first, second := e.costs.of[k].moments()
			mean[k] += share * first * math.Exp(v.ceiling)
			deviation[k] += share * second * math.Exp(v.ceiling)
		}
	}
	byGroup := func(name, suffix string, value func(k int, g groupLayout) float64) {
		for k, g := range p.groups {
			give(name+"["+d.Types[k]+suffix+"]", value(k, g))
		}
	}
	byGroup("cost_mean", "", func(k int, _ groupLayout) float64 { return mean[k] })
	byGroup("cost_sd", "", func(k int, _ groupLayout) float64 { return deviation[k] })
	byGroup("entry_cost_mean", "", func(k int, _ groupLayout) float64 { return p.Profit * v.law.spending(k).mean })
	give("sigma_u", math.Exp(x[p.spread.from])*factorDeviation(v.heavyShare))
	give("cost_tail_freedom", 2*math.Exp(x[p.tails.from]))
	give("low_cost_thinning", p.tails.of(x)[1])
	give("heavy_tail_share", v.heavyShare)
	give("lone_price", v.price)
	give("cost_ceiling", math.Exp(v.ceiling))
	if p.Strays {
		give("stray_share", v.straysOf(0).Share)
	}
	for i, r := range p.regressors(d.Scaling, p.LevelBySize) {
		give("scale_effect["+r.Name+"]", p.scaling.of(x)[i]/r.Spread)
	}
	for _, slope := range p.spreading.of(x) {
		give("sigma_u_effect[log_size]", slope/p.SizeSpread)
	}
	for _, slope := range p.widthBySize.of(x) {
		give("shape_log_width[log_size]", slope/p.SizeSpread)
	}
	for _, slope := range p.strayBySize.of(x) {
		give("stray_log_width[log_size]", slope/p.SizeSpread)
	}
	for i, r := range d.Shaping {
		give("shape_log_width["+r.Name+"]", p.widening.of(x)[i]/r.Spread)
		byGroup("shape_tilt", ","+r.Name, func(_ int, g groupLayout) float64 { return g.tilting.of(x)[i] / r.Spread })
	}
	byGroup("entry_cost_shape", "", func(k int, _ groupLayout) float64 { return v.law.power[k] })
	byGroup("entry_cost_effect", ",log_u", func(k int,
		g groupLayout) float64 {
		return 1 - x[g.byFactor.from]/v.law.power[k]
	})
	for i, r := range p.regressors(d.Shifting, p.EntryBySize) {
		byGroup("entry_cost_effect", ","+r.Name, func(k int, g groupLayout) float64 {
			return g.shifting.of(x)[i] / v.law.power[k] / r.Spread
		})
	}
}

// factorDeviation returns the standard deviation of z.
func factorDeviation(heavyShare float64) float64 {
	return math.Sqrt(1 - heavyShare + heavyShare*heavyVariance)
}

var heavyVariance = func() float64 {
	var mass, square float64
	for z := 0.005; z < factorEnd; z += 0.01 {
		_, heavy, _, _ := factorDensities(z)
		mass, square = mass+heavy, square+heavy*z*z
	}
	return square / mass
}()
