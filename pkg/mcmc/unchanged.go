package mcmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// errChanged refuses to pool the draws of two densities.
var errChanged = errors.New("the model has changed since this run began")

func changed(format string, args ...any) error {
	return fmt.Errorf("%w: %s. Draws of two models cannot be pooled; "+
		"go on with the program as it was, or fit the new one in another folder", errChanged, fmt.Sprintf(format, args...))
}

// isProgram reports whether the model is a library user's, whom nothing keeps from editing it.
// A release keeps its own models' meaning, though not the last digits of their solvers.
func (j *job) isProgram() bool { return strings.HasPrefix(j.kind, kindPrefix+"program/") }

// sameValue allows for another processor's rounding, even through an iterative solver.
func sameValue(a, b, tolerance float64) bool {
	return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= tolerance
}

// requireSameDensity evaluates stored points again.
func requireSameDensity(evaluate batchDensity, reference []float64, stored []point) error {
	points, err := evaluate(reference, positionsOf(stored), false)
	for i, p := range points {
		if was := stored[i].LogDensity; !sameValue(p.LogDensity, was, 1e-5+1e-11*min(math.Abs(was), 1e300)) {
			return changed("its log density at a stored point was %.8g, and is now %.8g", was, p.LogDensity)
		}
	}
	return err
}

// requireSameShape compares what the layout of the stored draws rests on.
func (j *job) requireSameShape() error {
	names, dimension := j.model.Names(), len(j.model.Start())
	switch {
	case j.Format == 0:
	case dimension != j.Dimension:
		return changed("it had %d coordinates, and now has %d", j.Dimension, dimension)
	case len(names) != len(j.Names) || j.isProgram() && !slices.Equal(names, j.Names):
		return changed("it reports other quantities")
	}
	return nil
}

// requireSameModel evaluates a program's density and quantities again: where the
// chains stand, and at draws that span the stored ones, with the extremes of each coordinate.
func (j *job) requireSameModel(ctx context.Context) error {
	const spanning = 32
	if !j.isProgram() || j.chains == nil {
		return nil
	}
	standing := mapped(evenly(j.chains, spanning), func(c chain) point { return c.Point })
	if err := requireSameDensity(j.tuning.Fold.apply(j.density(ctx, false)), j.tuning.Reference, standing); err != nil {
		return err
	}
	all := slices.Concat(j.retainedRecords(math.MaxInt)...)
	if len(all) == 0 {
		return nil
	}
	records := evenly(all, spanning)
	for _, axis := range evenly(allAxes(j.Dimension), spanning) {
		along := mapped(all, func(r record) float64 { return r.position[axis] })
		records = append(records, all[slices.Index(along, slices.Min(along))], all[slices.Index(along, slices.Max(along))])
	}
	if err := requireSameDensity(j.density(ctx, false), j.tuning.Reference, mapped(records, record.point)); err != nil {
		return err
	}
	quantities := make([]float64, len(j.Names))
	for _, r := range records {
		j.model.Quantities(r.position, quantities)
		for i, was := range r.extra {
			if !sameValue(quantities[i], was, 1e-9+1e-6*min(math.Abs(was), 1e300)) {
				return changed("%s at a stored draw was %.8g, and is now %.8g", j.Names[i], was, quantities[i])
			}
		}
	}
	return nil
}
