package equilibrium

import (
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// solveStretches solves p with no guess.
//
// When a reserve binds under a preference, the favoured types reach their limit
// at a score that the others may exceed. The bids then fall in two stretches
// with a jump between them, and each other type has a cost that is indifferent
// between the two. Those costs are found one type at a time, in turns.
func (s *Solver) solveStretches(p *problem, c *curve) error {
	if !p.split {
		return s.solveCold(p, c, s.tolerance())
	}
	var lower problem
	lower.copyFrom(p)
	for k := range p.players {
		if p.leaving.has(k) {
			lower.end[k] = p.end[k] - 0.1*(p.end[k]-p.start[k])
		}
	}
	var failure error
	// advantage is the share by which type k's last cost on the lower stretch prefers it.
	advantage := func(k int, cost float64) float64 {
		lower.end[k] = cost
		joint, err := s.joinStretches(&lower, c)
		if failure = err; err != nil {
			return math.NaN()
		}
		whole := Solution{problem: *p, curve: *c}
		table := whole.tabulate()
		below := whole.bestUtility(table, k, cost, 0, joint)
		above := whole.bestUtility(table, k, cost, joint+1, len(c.mesh))
		return (below - above) / (below + above)
	}
	precision := max(s.tolerance(), 1e-7) * p.span
	for range 50 {
		moved, searched := 0.0, 0
		for k := range p.players {
			if !p.leaving.has(k) || p.out.has(k) {
				continue
			}
			was := lower.end[k]
			cost := indifferentCost(func(cost float64) float64 { return advantage(k, cost) }, p.start[k], was, p.end[k], precision)
			if failure != nil {
				return failure
			}
			lower.end[k], moved, searched = cost, max(moved, math.Abs(cost-was)), searched+1
		}
		if searched <= 1 || moved < 30*precision {
			_, err := s.joinStretches(&lower, c)
			return err
		}
	}
	return fmt.Errorf("%w: the costs at which bids jump past the favoured type's limit did not settle", ErrNotSolved)
}

// indifferentCost returns the zero of a falling function between low and high,
// or the end that is nearest to one. It searches outwards from guess.
func indifferentCost(advantage func(float64) float64, low, guess, high, precision float64) float64 {
	value := advantage(guess)
	for step := (high - low) / 16; !math.IsNaN(value); step *= 2 {
		next := max(low, guess-step)
		if value > 0 {
			next = min(guess+step, (guess+high)/2)
		}
		if math.Abs(next-guess) < precision {
			return next
		}
		nextValue := advantage(next)
		switch {
		case value > 0 && nextValue <= 0:
			return numeric.Root(advantage, guess, next, value, nextValue, precision)
		case value <= 0 && nextValue > 0:
			return numeric.Root(advantage, next, guess, nextValue, value, precision)
		}
		guess, value = next, nextValue
	}
	return guess
}

// joinStretches writes the lower stretch and all above it to c, and returns the
// element that jumps between them.
func (s *Solver) joinStretches(lower *problem, c *curve) (joint int, err error) {
	var upper problem
	upper.copyFrom(lower)
	copy(upper.start, lower.end)
	upper.findTop()
	var above curve
	if err := s.solveStretches(&upper, &above); err != nil {
		return 0, err
	}
	lower.measure()
	if err := s.solveLower(lower, c); err != nil {
		return 0, err
	}
	joint = len(c.mesh)
	c.join(&above)
	return joint, nil
}
