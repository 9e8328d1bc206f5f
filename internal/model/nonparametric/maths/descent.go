package maths

import (
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

var errNoFactor = errors.New("the distribution of the common factor could not be estimated; give --common-factor never")

// estimate maximises the penalised likelihood of the data themselves. Each round looks afresh at the
// windows and the curvature. It reports whether the last one found next to nothing to gain.
func (s *sieve) estimate() (settled bool, _ error) {
	const rounds, steps, tolerance = 15, 15, 0.01
	t, counts := new(sieveState), s.everyAuctionOnce()
	t.reset(s, s.original.prices)
	last, enough := descent{theta: s.theta, gain: math.Inf(1)}, 20*tolerance+1e-4*float64(s.units)
	for round := 0; round < rounds && last.gain > enough; round++ {
		if err := s.adopt(t, last.theta); err != nil {
			return false, err
		}
		last = t.descend(counts, steps, tolerance)
	}
	// A search that gains nothing where much is promised has stalled.
	return last.gain < 1+enough && last.promise < 20, s.adopt(t, last.theta)
}

// adopt makes theta the estimate. The curvature is the outer product of the auctions' scores (Berndt,
// Hall, Hall and Hausman 1974). It only guides steps, so some of the auctions do.
func (s *sieve) adopt(t *sieveState, theta []float64) error {
	const mostAuctions = 4000
	t.set(theta)
	s.theta, s.windows = theta, t.findWindows()
	size, stride := s.size(), (s.units+mostAuctions-1)/mostAuctions
	curvature, score := numeric.Rows(make([]float64, size*size), size), make([]float64, size)
	s.penalty(theta, score, curvature)
	for auction := 0; auction < s.units; auction += stride {
		clear(score)
		t.infer(auction, s.windows[auction])
		t.addScore(auction, 1, score)
		t.settle(score)
		for i, value := range score {
			if value != 0 {
				numeric.AddScaled(curvature[i][:i+1], value*float64(stride), score[:i+1])
			}
		}
	}
	for i, row := range curvature {
		row[i] += 1e-6 * (1 + row[i])
	}
	var ok bool
	if s.lower, ok = numeric.Cholesky(curvature, 0); !ok {
		return errNoFactor
	}
	return nil
}

// secant is a step, the change in the gradient over it, and their product.
type secant struct {
	move, change []float64
	product      float64
}

// descent is where a search ended, how far the objective fell, and the least that a step promised.
type descent struct {
	theta         []float64
	gain, promise float64
}

// refit estimates a resample. It starts from the data's estimate, which is near, and so needs few
// steps (Andrews 2002). Of some 30 to be gained in the objective, they leave about 1.
func (t *sieveState) refit(counts []int) []float64 {
	const steps, tolerance = 8, 1.0
	return t.descend(counts, steps, tolerance).theta
}

// descend takes limited-memory BFGS steps from the sieve's estimate, until one promises less than the tolerance.
func (t *sieveState) descend(counts []int, steps int, tolerance float64) descent {
	var history []secant
	theta, gain, least := slices.Clone(t.theta), 0.0, math.Inf(1)
	gradient, shares := make([]float64, len(theta)), make([]float64, steps)
	value := t.objective(counts, theta, gradient)
	for range steps {
		direction := slices.Clone(gradient)
		for i, p := range slices.Backward(history) {
			shares[i] = numeric.Dot(p.move, direction) / p.product
			numeric.AddScaled(direction, -shares[i], p.change)
		}
		numeric.SolveCholesky(t.lower, direction)
		for i, p := range history {
			numeric.AddScaled(direction, shares[i]-numeric.Dot(p.change, direction)/p.product, p.move)
		}
		promise := numeric.Dot(direction, gradient) / 2
		least = min(least, promise)
		if !(promise > tolerance) {
			break
		}
		next, nextGradient, nextValue := make([]float64, len(theta)), make([]float64, len(theta)), math.NaN()
		// No step changes a log scale by over a half.
		length := 1.0
		for _, change := range direction[t.firstScale():] {
			length = min(length, 0.5/math.Abs(change))
		}
		for ; length > 1e-5; length /= 3 {
			copy(next, theta)
			numeric.AddScaled(next, -length, direction)
			if nextValue = t.objective(counts, next, nextGradient); nextValue < value-0.01*length*promise {
				break
			}
		}
		if !(nextValue < value) {
			if history == nil {
				break
			}
			history = nil // a secant across a kink has misled the search
			continue
		}
		p := secant{move: slices.Clone(next), change: slices.Clone(nextGradient)}
		numeric.AddScaled(p.move, -1, theta)
		numeric.AddScaled(p.change, -1, gradient)
		if p.product = numeric.Dot(p.move, p.change); p.product > 0 {
			history = append(history, p)
		}
		gain += value - nextValue
		theta, gradient, value = next, nextGradient, nextValue
	}
	return descent{theta, gain, least}
}
