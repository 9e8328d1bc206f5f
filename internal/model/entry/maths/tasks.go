package maths

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// FitInput serves the three jobs of a fit. Each adds to it for the next.
type FitInput struct {
	Design   *Design
	Seed     uint64
	Pilot    Pilot
	Estimate []float64
}

// The three jobs of a fit. Each takes a FitInput.
var (
	PilotJob = grid.Register("entry/pilot", func(encoded []byte) (grid.Func, error) {
		in := new(FitInput)
		return in.fillPilot, codec.Decode(encoded, in)
	})
	SearchJob = grid.Register("entry/search", func(encoded []byte) (grid.Func, error) {
		in := new(FitInput)
		return in.fillSearch, codec.Decode(encoded, in)
	})
	ReplicateJob = bootstrap.Register("entry", func(encoded []byte) (bootstrap.Func, error) {
		in := new(FitInput)
		return in.Replicate, codec.Decode(encoded, in)
	})
)

// fillPilot writes both steps' parameters, and then the corrections.
func (in *FitInput) fillPilot(ctx context.Context, _, _ int, cells []grid.Cell) error {
	p, err := in.Design.RunPilot(ctx)
	out := append(append(cells[0].Outcomes[:0], p.FirstStep...), p.SecondStep...)
	for _, gap := range slices.Concat(p.Corrections...) {
		out = append(out, gap[:]...)
	}
	cells[0].Outcomes = out
	return err
}

// SearchFrom starts at the pilot's point if start is 0, and otherwise at a scattered one.
func (in *FitInput) SearchFrom(ctx context.Context, start int) (Minimum, error) {
	from := in.Pilot.SecondStep
	if start > 0 {
		var err error
		if from, err = in.Design.start(random.New(in.Seed, "entry start", start, 0)); err != nil {
			return Minimum{}, err
		}
	}
	return in.Pilot.minimise(ctx, in.Design, nil, from, estimateTolerance)
}

// fillSearch writes the objective, whether it converged, and the parameters. A
// start from which no search is possible is no failed cell: it has no objective.
func (in *FitInput) fillSearch(ctx context.Context, start, _ int, cells []grid.Cell) error {
	found, err := in.SearchFrom(ctx, start)
	if err != nil {
		found.Value = math.NaN()
	}
	copy(cells[0].Outcomes, append([]float64{found.Value, numeric.Indicator(found.Converged)}, found.X...))
	return nil
}

var errNotConverged = errors.New("the search for the minimum did not converge")

// Replicate writes the parameters, and then the statistics. It finds new weights, as the estimator does.
func (in *FitInput) Replicate(ctx context.Context, r bootstrap.Replicate, out []float64) error {
	theta := in.Estimate
	if r.Index > 0 {
		found, err := in.Pilot.minimise(ctx, in.Design, r.Counts, theta, replicateTolerance)
		if err != nil {
			return err
		}
		if theta = found.X; !found.Converged {
			return errNotConverged
		}
	}
	statistics, err := in.Design.Statistics(theta)
	copy(out, theta)
	for i, s := range statistics {
		out[len(theta)+i] = s.Value
	}
	return err
}

// NormalQuantile95 is the half-width of a 95% interval, in standard errors.
const NormalQuantile95 = 1.959963984540054
