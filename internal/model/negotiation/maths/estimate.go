package maths

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/leastsquares"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// The steps of section 5.2, as messages name them.
const (
	StepOutcomes     = "step 1 (contract outcomes)"
	StepShares       = "step 2 (the share of low-cost sellers)"
	StepCosts        = "step 3 (seller costs and risk preferences)"
	StepSearch       = "step 4 (search costs)"
	StepSolicitation = "step 5 (solicitation costs)"
)

// estimator carries the parameters through the steps.
type estimator struct {
	*resample
	theta []float64
	// ignorance is the part of each parameter's prior variance that the data leave.
	ignorance []float64
	// random, unless nil, moves each penalty's centre by a draw from the prior.
	// A bootstrap would otherwise show no spread just where the data say nothing.
	random *rand.Rand
}

func (r *resample) newEstimator(random *rand.Rand) *estimator {
	return &estimator{r, make([]float64, len(r.names)), make([]float64, len(r.names)), random}
}

func (r *resample) estimate(ctx context.Context, random *rand.Rand) (*estimator, error) {
	e := r.newEstimator(random)
	shares, err := e.fitOutcomesAndShares(ctx)
	if err != nil {
		return nil, err
	}
	if err := e.fitCosts(ctx, shares); err != nil {
		return nil, fmt.Errorf("%s: %w", StepCosts, err)
	}
	// Step 4 has no parameters: see newBuyer.
	if err := e.fitSolicitation(ctx, r.economyWith(e.theta, shares)); err != nil {
		return nil, fmt.Errorf("%s: %w", StepSolicitation, err)
	}
	return e, nil
}

// fitOutcomesAndShares is steps 1 and 2.
func (e *estimator) fitOutcomesAndShares(ctx context.Context) (*shares, error) {
	if err := e.fitOutcomes(ctx); err != nil {
		return nil, fmt.Errorf("%s: %w", StepOutcomes, err)
	}
	fitShares := e.fitJointShares
	if e.ShareModel == ByOffers {
		fitShares = e.fitSharesByOffers
	}
	if err := fitShares(ctx); err != nil {
		return nil, fmt.Errorf("%s: %w", StepShares, err)
	}
	return e.shares(e.theta), nil
}

func (e *estimator) newDescent(p *prior, f objective) *descent {
	d := &descent{p, f, e.theta, make([]float64, len(p.centre)), closeEnough}
	for i := 0; e.random != nil && i < len(d.anchor); i++ {
		d.anchor[i] = e.random.NormFloat64()
	}
	return d
}

// minimise estimates the prior's parameters, from its start.
func (e *estimator) minimise(ctx context.Context, p *prior, f objective) error {
	return e.descend(ctx, e.newDescent(p, f), [][]float64{p.start})
}

// descend keeps the lowest minimum that the starts reach. It fails if all of them do.
func (e *estimator) descend(ctx context.Context, d *descent, starts [][]float64) error {
	best := leastsquares.Minimum{Value: math.Inf(1)}
	var failure error
	for _, start := range starts {
		found, err := d.run(ctx, start)
		failure = cmp.Or(failure, err)
		if err == nil && found.Value < best.Value {
			best = found
		}
	}
	if best.X == nil || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), failure)
	}
	d.place(e.theta, best.X)
	lower, regular := numeric.Cholesky(best.Curvature, 0)
	for i := 0; e.random == nil && i < len(d.centre); i++ {
		e.ignorance[d.free.at+i] = math.NaN()
		if regular {
			spread := slices.Clone(d.row(i))
			numeric.SolveCholesky(lower, spread)
			e.ignorance[d.free.at+i] = numeric.Dot(spread, d.row(i)) / numeric.Dot(d.row(i), d.row(i))
		}
	}
	return nil
}
