package mcmc

import (
	"math"
	"slices"
)

// measureCurvature sets the metric from the Hessian at the best point. The
// differences span about a standard deviation, so they pass over kinks and see
// the shape that a chain will meet. Each pass works in the last one's coordinates.
func (s *modeSearch) measureCurvature() error {
	const passes, wellMeasured = 4, 0.05
	for pass := 1; ; pass++ {
		drops, err := s.scaleAxes()
		if err != nil {
			return err
		}
		points, err := s.slopesAt(s.probes(allAxes(len(drops))))
		if err != nil {
			return err
		}
		hessian := s.hessian(points)
		for i := range hessian {
			// Beside a wall or a jump the density falls though its gradient hardly changes.
			if hessian[i][i] < drops[i] {
				hessian[i][i] = 2 * drops[i]
			}
		}
		curvatures := hessian.eigen()
		last, floor := pass == passes || slices.Min(curvatures.values) > wellMeasured, 1e-4
		if last {
			floor = wellMeasured
		}
		covariance := curvatures.apply(func(v float64) float64 { return 1 / max(math.Abs(v), floor) })
		if factor, ok := covariance.cholesky(); ok {
			s.metric = s.metric.product(factor)
		}
		if last {
			return nil
		}
	}
}

// hessian returns minus the whitened Hessian, from the gradients at the probes of all axes.
func (s *modeSearch) hessian(probes []point) matrix {
	hessian := newMatrix(len(s.metric))
	for i := range hessian {
		if ahead, behind, sides := possibleSides(probes[2*i], probes[2*i+1], s.best); sides > 0 {
			hessian[i] = scaled(1/sides, s.metric.transposeTimes(plus(behind.Gradient, -1, ahead.Gradient)))
		}
	}
	return hessian
}

// scaleAxes stretches each column of the metric until the log density drops by
// about a half along it, and returns those drops.
func (s *modeSearch) scaleAxes() ([]float64, error) {
	drops := make([]float64, len(s.metric))
	open := allAxes(len(drops))
	for round := 0; round < 8 && len(open) > 0; round++ {
		points, err := s.evaluate(s.reference, s.probes(open), false)
		if err != nil {
			return nil, err
		}
		var stillOpen []int
		for k, axis := range open {
			drop := math.Inf(1)
			if ahead, behind, sides := possibleSides(points[2*k], points[2*k+1], s.best); sides > 0 {
				drop = math.Abs(2*s.best.LogDensity-ahead.LogDensity-behind.LogDensity) / sides
			}
			if drop > 0.15 && drop < 1.5 {
				drops[axis] = drop
				continue
			}
			drops[axis], stillOpen = 0.5, append(stillOpen, axis)
			// Narrowing limits keep a wall or a jump from causing an endless swing.
			limit := 1 + 16/float64(1+round*round)
			for _, row := range s.metric[axis:] {
				row[axis] *= min(max(math.Sqrt(0.5/drop), 1/limit), limit)
			}
		}
		open = stillOpen
	}
	return drops, nil
}

// probes returns the best point plus and minus each of the given columns of the metric.
func (s *modeSearch) probes(axes []int) [][]float64 {
	var positions [][]float64
	for _, axis := range axes {
		column := make([]float64, len(s.metric))
		for i := axis; i < len(column); i++ {
			column[i] = s.metric[i][axis]
		}
		positions = append(positions, plus(s.best.Position, 1, column), plus(s.best.Position, -1, column))
	}
	return positions
}

func allAxes(dimension int) []int {
	axes := make([]int, dimension)
	for i := range axes {
		axes[i] = i
	}
	return axes
}
