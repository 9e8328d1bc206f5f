package maths

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// gibbs is the paper's Metropolis-within-Gibbs sampler (section S6) on our posterior,
// solver and bid densities. A sweep updates each type's ψ and η, the law of u, and every
// auction's u. It serves designs with risk aversion by type and no covariates.
//
// Each departure favours it. It is given a posterior draw to start from, and the
// covariances to which its adaptation would converge. It tunes each step to the best
// acceptance rate, where the paper fixes them. The chance of an outlier is summed out.
type gibbs struct {
	*evaluator
	parts []part
	// outlying is the part of each auction's density that comes from its being an outlier.
	outlying []float64
	rng      *rand.Rand
	// gain is the rate at which steps are tuned, and 0 after warm-up.
	gain     float64
	failures int

	point   []float64
	blocks  []gibbsBlock
	latents []latent
	// solved holds each part's bid densities at point, and trial those at a candidate.
	solved, trial [][]bidDensity
}

type gibbsBlock struct {
	coordinates []int
	factor      mat.TriDense
	step        float64
}

// latent is an auction's u, with the density of log u and that of the bids given it.
type latent struct {
	log, u, step      float64
	prior, likelihood float64
	trial             float64
}

func newGibbs(tb testing.TB, d *Design, ours *mcmc.Result) *gibbs {
	p, draws := newPosterior(d), slices.Concat(ours.Chains...)
	g := &gibbs{
		evaluator: newEvaluator(p.Layout), parts: p.prepare(d.Groups(), ours.Reference), rng: rand.New(rand.NewPCG(1, 1)),
		point: draws[len(draws)-1].Position, latents: make([]latent, len(d.Auctions)),
	}
	for _, a := range d.Auctions {
		g.outlying = append(g.outlying, d.Outliers*math.Exp(a.Wide))
	}
	span := func(from, to int) (coordinates []int) {
		for i := from; i < to; i++ {
			coordinates = append(coordinates, i)
		}
		return coordinates
	}
	for k := range d.Types {
		g.blocks = append(g.blocks, newGibbsBlock(tb, append(span(k*d.Terms, (k+1)*d.Terms), p.RiskIndex(k)), draws))
	}
	g.blocks = append(g.blocks, newGibbsBlock(tb, span(p.LawAt, p.ScalingAt), draws))
	g.moveTo(g.point)
	u := g.MeanLaw(g.point)
	for n, own := range g.parts {
		g.solved, g.trial = append(g.solved, make([]bidDensity, len(d.Types))), append(g.trial, make([]bidDensity, len(d.Types)))
		if !g.solveInto(g.solved[n], own) {
			tb.Fatal("no equilibrium at a posterior draw")
		}
		for _, i := range own.Auctions {
			g.latents[i] = g.firstLatent(i, g.solved[n], &u)
		}
	}
	return g
}

func newGibbsBlock(tb testing.TB, coordinates []int, draws []mcmc.Draw) gibbsBlock {
	values := mat.NewDense(len(draws), len(coordinates), nil)
	for row, draw := range draws {
		for column, i := range coordinates {
			values.Set(row, column, draw.Position[i])
		}
	}
	var covariance mat.SymDense
	var cholesky mat.Cholesky
	if stat.CovarianceMatrix(&covariance, values, nil); !cholesky.Factorize(&covariance) {
		tb.Fatal("the draws' covariance is singular")
	}
	block := gibbsBlock{coordinates: coordinates, step: 2.38 / math.Sqrt(float64(len(coordinates)))}
	cholesky.LTo(&block.factor)
	return block
}

// firstLatent draws u from its law, and resamples by the bids' density.
func (g *gibbs) firstLatent(index int, bids []bidDensity, u *Law) (l latent) {
	for tries, total := 0, 0.0; tries < 100 || total == 0; tries++ {
		value := u.Draw(g.rng)
		likelihood := g.given(index, bids, value)
		if total += likelihood; g.rng.Float64()*total < likelihood {
			l = latent{log: math.Log(value), u: value, step: u.below, likelihood: likelihood}
		}
	}
	l.prior = densityOfLog(u, l.log, l.u)
	return l
}

func (g *gibbs) solveInto(bids []bidDensity, own part) bool {
	if g.bids = bids; !g.field(own.Lineup, shape{}) || g.solve(own.starts) != nil {
		g.failures++
		return false
	}
	return true
}

// given is the density of an auction's bids at u.
func (g *gibbs) given(index int, bids []bidDensity, u float64) float64 {
	a, density, shrink := &g.Auctions[index], 1-g.Outliers, 1/u
	for i, bid := range a.Bids {
		density *= densityAt(&bids[a.Types[i]], bid*shrink) * shrink
	}
	return density + g.outlying[index]
}

// densityAt is the density of a bid at u = 1.
func densityAt(b *bidDensity, bid float64) float64 {
	if bid < b.lowest || bid > b.top {
		return 0
	}
	cell, t := b.locate(bid)
	c := &b.cells[int(cell)]
	return max(0, c[0]+t*(c[1]+t*c[2])) * b.perBid
}

func densityOfLog(l *Law, log, u float64) float64 {
	value := u
	if l.log {
		value = log
	}
	if value < l.floor || value > l.ceiling {
		return 0
	}
	density, _, _, _ := l.density(log, u)
	return density
}

func (g *gibbs) sweep() {
	for k := range g.Types {
		g.updateType(k)
	}
	g.updateLaw()
	g.updateLatents()
}

// propose returns a candidate, and the logarithm of its prior over the present point's.
func (g *gibbs) propose(b *gibbsBlock) (x []float64, logRatio float64) {
	x = slices.Clone(g.point)
	for column := range b.coordinates {
		z := b.step * g.rng.NormFloat64()
		for row := column; row < len(b.coordinates); row++ {
			x[b.coordinates[row]] += b.factor.At(row, column) * z
		}
	}
	return x, g.LogPrior(x, nil) - g.LogPrior(g.point, nil)
}

// accept decides on a move, and tunes its step (Gelman, Roberts and Gilks 1996).
func (g *gibbs) accept(ratio float64, step *float64, dimension int) bool {
	if g.gain > 0 {
		*step *= 1 + g.gain*(min(1, ratio)-0.234-0.207/float64(dimension))
	}
	return g.rng.Float64() < ratio
}

// updateType solves only the lineups that hold type k, and stops at an impossible bid.
func (g *gibbs) updateType(k int) {
	block := &g.blocks[k]
	x, logRatio := g.propose(block)
	possible := g.moveTo(x)
	for n, own := range g.parts {
		if !possible || own.Lineup[k] == 0 {
			continue
		}
		possible = g.solveInto(g.trial[n], own)
		for j := 0; possible && j < len(own.Auctions); j++ {
			l := &g.latents[own.Auctions[j]]
			l.trial = g.given(own.Auctions[j], g.trial[n], l.u)
			logRatio += math.Log(l.trial / l.likelihood)
			possible = l.trial > 0
		}
	}
	if !possible {
		logRatio = math.Inf(-1)
	}
	if !g.accept(math.Exp(logRatio), &block.step, len(block.coordinates)) {
		return
	}
	g.point = x
	for n, own := range g.parts {
		if own.Lineup[k] > 0 {
			g.solved[n], g.trial[n] = g.trial[n], g.solved[n]
			for _, i := range own.Auctions {
				g.latents[i].likelihood = g.latents[i].trial
			}
		}
	}
}

func (g *gibbs) updateLaw() {
	block := &g.blocks[len(g.Types)]
	x, logRatio := g.propose(block)
	u := g.MeanLaw(x)
	for i := range g.latents {
		l := &g.latents[i]
		l.trial = densityOfLog(&u, l.log, l.u)
		logRatio += math.Log(l.trial / l.prior)
	}
	if g.accept(math.Exp(logRatio), &block.step, len(block.coordinates)) {
		g.point = x
		for i := range g.latents {
			g.latents[i].prior = g.latents[i].trial
		}
	}
}

func (g *gibbs) updateLatents() {
	u := g.MeanLaw(g.point)
	for n, own := range g.parts {
		for _, i := range own.Auctions {
			l := &g.latents[i]
			log := l.log + l.step*g.rng.NormFloat64()
			value := math.Exp(log)
			prior, likelihood := densityOfLog(&u, log, value), g.given(i, g.solved[n], value)
			if g.accept(prior/l.prior*likelihood/l.likelihood, &l.step, 1) {
				l.log, l.u, l.prior, l.likelihood = log, value, prior, likelihood
			}
		}
	}
}
