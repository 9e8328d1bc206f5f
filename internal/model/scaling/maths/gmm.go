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
	kept := keep(signals, s.Winners && draw >= 0)
	return func(counts []int, out []float64) error {
		signals, done := kept()
		defer done()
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

var signalBuffers = sync.Pool{New: func() any { return new([]signal) }}

// keep holds the signals of one draw for its replicates, which borrow them until they are done. Those of
// all draws are most of a worker's memory, so only what a replicate reads is kept, if short is set in four
// bytes a number. The model of format 1 has all eight, for the sake of its bits.
func keep(signals []signal, short bool) func() (signals []signal, done func()) {
	if short {
		return keepAs[float32](signals)
	}
	return keepAs[float64](signals)
}

func keepAs[T float32 | float64](signals []signal) func() ([]signal, func()) {
	kept := mapped(signals, func(s signal) [6]T {
		return [6]T{T(s.Precision[0]), T(s.Precision[1]), T(s.Precision[2]), T(s.Pull[0]), T(s.Pull[1]), T(s.Spread[0])}
	})
	return func() ([]signal, func()) {
		buffer := signalBuffers.Get().(*[]signal)
		*buffer = numeric.Resize(*buffer, len(kept))
		for i := range kept {
			k, s := &kept[i], &(*buffer)[i]
			s.Precision = square{float64(k[0]), float64(k[1]), float64(k[2])}
			s.Pull, s.Spread[0] = pair{float64(k[3]), float64(k[4])}, float64(k[5])
		}
		return *buffer, func() { signalBuffers.Put(buffer) }
	}
}
