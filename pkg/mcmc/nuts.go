package mcmc

import (
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// maxEnergyError is the loss of energy past which a trajectory has diverged.
const maxEnergyError = 1000

// phase is a point with its momentum, in the coordinates that the metric whitens.
type phase struct {
	point
	momentum []float64
}

func (p *phase) energy() float64 { return numeric.Dot(p.momentum, p.momentum)/2 - p.LogDensity }

// tree is a stretch of a trajectory that grows from first towards last.
type tree struct {
	first, last, proposal *phase
	logWeight             float64
	momentumSum           []float64
}

// trajectory is one transition of the no-U-turn sampler (Hoffman and Gelman
// 2014) in its multinomial form (Betancourt 2017).
type trajectory struct {
	*transition
	startEnergy float64
}

func standardNormal(random *rand.Rand, dimension int) []float64 {
	z := make([]float64, dimension)
	for i := range z {
		z[i] = random.NormFloat64()
	}
	return z
}

// nuts returns the point that follows from.
func (t *transition) nuts(from point, maxDepth int) (point, error) {
	if len(from.Gradient) == 0 {
		sloped, err := t.evaluate(from.Position, true)
		if err != nil || !sloped.possible() {
			return from, err
		}
		from = sloped
	}
	t.Trajectories++
	start := &phase{from, standardNormal(t.random, len(from.Position))}
	path := trajectory{t, start.energy()}
	whole := &tree{start, start, start, 0, start.momentum}
	step := t.stepSize
	for depth := range maxDepth {
		if t.random.IntN(2) == 0 {
			step, whole.first, whole.last = -step, whole.last, whole.first
		}
		extension, err := path.grow(whole.last, step, depth)
		if extension == nil {
			return whole.proposal.point, err
		}
		// Favouring the new half moves further, and keeps the target.
		takeNew := t.random.Float64() < math.Exp(extension.logWeight-whole.logWeight)
		turned := whole.join(extension)
		if takeNew {
			whole.proposal = extension.proposal
		}
		if turned {
			return whole.proposal.point, nil
		}
	}
	t.Truncated++
	return whole.proposal.point, nil
}

// grow takes 2^depth steps. It returns nil if they turn back, diverge or fail.
func (t trajectory) grow(from *phase, step float64, depth int) (*tree, error) {
	if depth == 0 {
		return t.leapfrog(from, step)
	}
	near, err := t.grow(from, step, depth-1)
	if near == nil {
		return nil, err
	}
	far, err := t.grow(near.last, step, depth-1)
	if far == nil || near.join(far) {
		return nil, err
	}
	if t.random.Float64() < math.Exp(far.logWeight-near.logWeight) {
		near.proposal = far.proposal
	}
	return near, nil
}

func (t trajectory) leapfrog(from *phase, step float64) (*tree, error) {
	momentum := plus(from.momentum, step/2, t.metric.transposeTimes(from.Gradient))
	reached, err := t.evaluate(plus(from.Position, step, t.metric.times(momentum)), true)
	t.steps++
	if err != nil || reached.Failure != "" && !reached.possible() {
		return nil, err
	}
	to := &phase{reached, momentum}
	if reached.possible() {
		addScaled(momentum, step/2, t.metric.transposeTimes(reached.Gradient))
	}
	logWeight := t.startEnergy - to.energy()
	if !(logWeight > -maxEnergyError) {
		t.Divergences++
		return nil, nil
	}
	t.acceptanceSum += math.Exp(min(0, logWeight))
	return &tree{to, to, to, logWeight, momentum}, nil
}

// join appends next to t and reports whether the result turns back: as a whole,
// or across the seam, which catches a turn that both halves hide.
func (t *tree) join(next *tree) bool {
	sum := plus(t.momentumSum, 1, next.momentumSum)
	turned := turnsBack(t.first, next.last, sum) ||
		turnsBack(t.first, next.first, plus(t.momentumSum, 1, next.first.momentum)) ||
		turnsBack(t.last, next.last, plus(next.momentumSum, 1, t.last.momentum))
	t.last, t.momentumSum = next.last, sum
	t.logWeight = max(t.logWeight, next.logWeight) + math.Log1p(math.Exp(-math.Abs(t.logWeight-next.logWeight)))
	return turned
}

func turnsBack(a, b *phase, momentumSum []float64) bool {
	return numeric.Dot(a.momentum, momentumSum) <= 0 || numeric.Dot(b.momentum, momentumSum) <= 0
}
