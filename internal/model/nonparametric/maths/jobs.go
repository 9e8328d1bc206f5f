package maths

import (
	"context"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/call"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// The jobs of a fit, in their order.
var (
	// SurveyJob estimates from the data themselves.
	SurveyJob = call.Register("nonparametric/survey", survey)
	// StatisticsJob takes an Input, and gives the statistics that Survey describes.
	StatisticsJob = register("statistics", func(l *layout, _ *Input) describer {
		c, _ := l.addCurves()
		return c.describe
	})
	// IntervalsJob takes a CostsInput, and ReadCost reads its cells.
	IntervalsJob = grid.Register("nonparametric/intervals", loadCosts(fillIntervals))
	// MarkupsJob takes a CostsInput. Each draw is a resample, and has each winner's markup as a share of its scale.
	MarkupsJob = grid.Register("nonparametric/markups", loadCosts(fillMarkups))
)

// describer writes a replicate's statistics.
type describer func(*estimate, []float64) error

// register makes a bootstrap whose replicates fill an estimate, and pass it to what prepare returns.
// An In is an Input, or embeds one.
func register[In any, P interface {
	*In
	layout() (*layout, error)
}](name string, prepare func(*layout, P) describer) bootstrap.Kind {
	return bootstrap.Register("nonparametric/"+name, func(encoded []byte) (bootstrap.Func, error) {
		in := P(new(In))
		if err := codec.Decode(encoded, in); err != nil {
			return nil, err
		}
		l, err := in.layout()
		if err != nil {
			return nil, err
		}
		describe, spare := prepare(l, in), sync.Pool{New: func() any { return new(estimate) }}
		return func(_ context.Context, replicate bootstrap.Replicate, out []float64) error {
			e := spare.Get().(*estimate)
			defer spare.Put(e)
			e.fill(l, replicate.Counts)
			return describe(e, out)
		}, nil
	})
}

// replayInput is the input of a counterfactual from a client of format 1.
type replayInput struct {
	Input
	Policy *rules
}

// Only clients of format 1 send these jobs.
var (
	_ = register("costs", func(*layout, *Input) describer {
		return func(e *estimate, out []float64) error {
			for i := range out {
				out[i] = e.amount(i, e.costs[i])
			}
			return nil
		}
	})
	_ = register("rules", func(_ *layout, in *replayInput) describer { return in.Policy.evaluate })
)
