package mcmc

import "math"

// stepsPerDimension makes a random walk's draw worth about as much as one of NUTS.
const stepsPerDimension = 2

// metropolis returns the point that a random walk reaches in one draw's steps.
func (t *transition) metropolis(current point) (point, error) {
	dimension := len(current.Position)
	for range stepsPerDimension * dimension {
		jump := t.metric.times(standardNormal(t.random, dimension))
		proposal, err := t.evaluate(plus(current.Position, t.stepSize, jump), false)
		if err != nil {
			return current, err
		}
		acceptance := math.Exp(min(0, proposal.LogDensity-current.LogDensity))
		t.steps++
		t.acceptanceSum += acceptance
		if t.random.Float64() < acceptance {
			current = proposal
		}
	}
	return current, nil
}

// The best scale and acceptance for a normal target (Gelman, Roberts and Gilks 1996).
func metropolisStepSize(dimension int) float64   { return 2.38 / math.Sqrt(float64(dimension)) }
func metropolisAcceptance(dimension int) float64 { return 0.234 + 0.207/float64(dimension) }
