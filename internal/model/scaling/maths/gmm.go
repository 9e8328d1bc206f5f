package maths

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// estimator solves the moments under any draw of stage 1. It reads the unit
// bids once for each draw, so a replicate costs one small linear solve.
func (s *SecondStage) estimator() func(draw int, counts []int, out []float64) error {
	under := make([]func() replicator, 1+s.DrawCount())
	for k := range under {
		under[k] = sync.OnceValue(func() replicator { return s.under(k - 1) })
	}
	return func(draw int, counts []int, out []float64) error { return under[1+draw]()(counts, out) }
}

// replicator writes the statistics of a resample, or of the data if counts is nil.
type replicator func(counts []int, out []float64) error

// under estimates with the beliefs of a draw of stage 1 or, for -1, its estimate.
func (s *SecondStage) under(draw int) replicator {
	signals := s.signals(s.Beliefs.at(draw, 0, len(s.Values)), draw)
	var correction []float64
	var excess float64 // in the variance of efficiency
	switch {
	case s.Bias == nil:
	case draw < 0:
		correction, excess = s.Bias.correction(), s.Bias.Variance
	default:
		whole, _, err := s.solve(signals, nil)
		if err != nil {
			return func([]int, []float64) error { return err }
		}
		correction, excess = s.Bias.correctionUnder(whole), 2*s.Bias.Variance
	}
	return func(counts []int, out []float64) error {
		coefficients, _, err := s.solve(signals, counts)
		if err != nil {
			return err
		}
		corrected := slices.Clone(coefficients)
		numeric.AddScaled(corrected[:len(correction)], 1, correction)
		copy(out, s.statistics(coefficients, corrected, signals, s.Covariance, counts))
		variance := out[efficiencySDPlace] * out[efficiencySDPlace]
		out[efficiencySDPlace] = math.Sqrt(max(variance-excess, variance/4))
		return nil
	}
}

// GMMBootstrap resamples the auctions of a SecondStage.
var GMMBootstrap = bootstrap.Register("scaling", func(input []byte) (bootstrap.Func, error) {
	var s SecondStage
	if err := codec.Decode(input, &s); err != nil {
		return nil, err
	}
	estimate := s.estimator()
	return func(_ context.Context, r bootstrap.Replicate, out []float64) error {
		return estimate(r.FirstStage, r.Counts, out)
	}, nil
})
