package scaling

import (
	"context"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/numeric"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

// estimator solves the moments under any draw of stage 1. It reads the unit
// bids once for each draw, so a replicate costs one small linear solve.
func (s *secondStage) estimator() func(draw int, counts []int, out []float64) error {
	signals := make([]func() []signal, 1+len(s.Beliefs.Draws))
	for k := range signals {
		signals[k] = sync.OnceValue(func() []signal { return s.signalsAt(k - 1) })
	}
	return func(draw int, counts []int, out []float64) error {
		return s.replicate(draw, signals[1+draw](), counts, out)
	}
}

// replicate writes the statistics under a draw of stage 1, given its signals. A
// draw has the error of the estimate and its own, and so twice the bias.
func (s *secondStage) replicate(draw int, signals []signal, counts []int, out []float64) error {
	coefficients, _, err := s.solve(signals, counts)
	if err != nil {
		return err
	}
	corrected := slices.Clone(coefficients)
	if s.Bias != nil {
		numeric.AddScaled(corrected, -1-indicator(draw >= 0), s.Bias)
	}
	copy(out, s.statistics(coefficients, corrected, signals, s.Covariance, counts))
	return nil
}

var gmmBootstrap = bootstrap.Register("scaling", func(input []byte) (bootstrap.Func, error) {
	var s secondStage
	if err := codec.Decode(input, &s); err != nil {
		return nil, err
	}
	estimate := s.estimator()
	return func(_ context.Context, r bootstrap.Replicate, out []float64) error {
		return estimate(r.FirstStage, r.Counts, out)
	}, nil
})

// inference is what either method makes of stage 2.
type inference struct {
	estimates []model.Estimate
	// values returns a statistic in every replicate or posterior draw, and the
	// draw of stage 1 that goes with each is in firstStage.
	values     func(statistic int) []float64
	firstStage func(draw int) int
}

func (s *secondStage) bootstrap(ctx context.Context, session model.Session) (*inference, error) {
	names, draws := s.names(), len(s.Beliefs.Draws)
	result, err := session.Bootstrap(ctx, "bootstrap", gmmBootstrap, bootstrap.Plan{
		Design: bootstrap.Design{Units: len(s.Starts) - 1, FirstStageDraws: draws},
		Seed:   session.Seed(), Replicates: session.Replicates(), Statistics: len(names),
	}, codec.Encode(s))
	if err != nil {
		return nil, err
	}
	in := &inference{values: result.Values, firstStage: func(replicate int) int { return replicate % max(draws, 1) }}
	for k, name := range names {
		in.estimates = append(in.estimates, model.Estimate{Name: name, Summary: result.Summary(k)})
	}
	return in, nil
}
