package maths

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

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

func (r *resample) estimate(ctx context.Context, random *rand.Rand) (*estimator, error) {
	e := &estimator{r, make([]float64, len(r.names)), make([]float64, len(r.names)), random}
	if err := e.fitOutcomes(ctx); err != nil {
		return nil, fmt.Errorf("%s: %w", StepOutcomes, err)
	}
	fitShares := e.fitJointShares
	if r.ShareModel == ByOffers {
		fitShares = e.fitSharesByOffers
	}
	if err := fitShares(ctx); err != nil {
		return nil, fmt.Errorf("%s: %w", StepShares, err)
	}
	shares := r.shares(e.theta)
	if err := e.fitCosts(ctx, shares); err != nil {
		return nil, fmt.Errorf("%s: %w", StepCosts, err)
	}
	// Step 4 has no parameters: see economy.buyer.
	if err := e.fitSolicitation(ctx, r.economyWith(e.theta, shares)); err != nil {
		return nil, fmt.Errorf("%s: %w", StepSolicitation, err)
	}
	return e, nil
}

// minimise estimates the prior's parameters. It searches from the other starts
// too, and keeps the best. A replicate must do so as well, or it would stay in
// minima that the estimate has left; it spares only the starts after the second.
func (e *estimator) minimise(ctx context.Context, p *prior, f objective, otherStarts ...[]float64) error {
	d := descent{p, f, e.theta, make([]float64, len(p.centre))}
	for i := 0; e.random != nil && i < len(d.anchor); i++ {
		d.anchor[i] = e.random.NormFloat64()
	}
	best, err := d.run(ctx, p.start)
	if err != nil {
		return err
	}
	if e.random != nil {
		otherStarts = otherStarts[:min(1, len(otherStarts))]
	}
	for _, start := range otherStarts {
		if other, err := d.run(ctx, start); ctx.Err() != nil {
			return ctx.Err()
		} else if err == nil && other.value < best.value {
			best = other
		}
	}
	p.place(e.theta, best.u)
	for i := 0; e.random == nil && i < len(p.centre); i++ {
		e.ignorance[p.free.at+i] = math.NaN()
		if spread := solveDamped(best.hessian, 0, p.row(i)); spread != nil {
			e.ignorance[p.free.at+i] = numeric.Dot(spread, p.row(i)) / numeric.Dot(p.row(i), p.row(i))
		}
	}
	return nil
}
