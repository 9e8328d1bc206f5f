package negotiation

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// estimation writes a replicate's parameters, and then its ignorance of each.
var estimation = bootstrap.Register("negotiation", func(encoded []byte) (bootstrap.Func, error) {
	var in input
	if err := codec.Decode(encoded, &in); err != nil {
		return nil, err
	}
	d := newDesign(&in)
	return func(ctx context.Context, replicate bootstrap.Replicate, out []float64) error {
		if replicate.Index == 0 {
			replicate.Random = nil
		}
		e, err := d.resample(replicate.Counts).estimate(ctx, replicate.Random)
		if err == nil {
			copy(out, slices.Concat(e.theta, e.ignorance))
		}
		return err
	}, nil
})

// draw is the parameters of a replicate that did not fail. The first is the estimate.
type draw struct {
	Replicate int
	Theta     []float64
}

// drawsInput is the input of a grid over draws.
type drawsInput struct {
	Data  input
	Seed  uint64
	Draws []draw
	Rules []rule
}

// loadDraws returns what rebuilds a draw's economy on its own resample.
func loadDraws(encoded []byte) (*drawsInput, func(draw int) *economy, error) {
	in := new(drawsInput)
	if err := codec.Decode(encoded, in); err != nil {
		return nil, nil, err
	}
	d := newDesign(&in.Data)
	resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: len(d.contracts)}, in.Seed)
	return in, func(draw int) *economy {
		return d.resample(resampler.Replicate(in.Draws[draw].Replicate).Counts).economy(in.Draws[draw].Theta)
	}, err
}

// tabulation writes a draw's statistics, and then each group's margin.
var tabulation = grid.Register("negotiation/tables", func(encoded []byte) (grid.Func, error) {
	_, economyOf, err := loadDraws(encoded)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		e := economyOf(draw)
		copy(cells[0].Outcomes, append(e.statistics().values, e.margins()...))
		return nil
	}, err
})

const drawsValue = "draws"

func (s *study) input(session model.Session) (in input, err error) {
	err = session.Data(&in)
	in.Method = s.method
	return in, err
}

// fitted is a finished fit, as its report needs it.
type fitted struct {
	*resample
	input
	parameters *bootstrap.Result
	names      []string // of the statistics
	tables     *grid.Result
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	in, err := s.input(session)
	if err != nil {
		return report.Document{}, err
	}
	f := &fitted{resample: newDesign(&in).resample(nil), input: in}
	f.parameters, err = session.Bootstrap(ctx, "bootstrap", estimation, bootstrap.Plan{
		Design: bootstrap.Design{Units: len(in.Contracts)}, Seed: session.Seed(), Replicates: session.Replicates(), Statistics: 2 * len(f.layout.names),
	}, codec.Encode(in))
	if err != nil {
		return report.Document{}, err
	}
	draws := f.draws()
	f.names = f.economy(draws[0].Theta).statistics().names
	f.tables, err = session.Grid(ctx, "tables", tabulation, grid.Plan{Draws: len(draws), Settings: 1, Outcomes: len(f.names) + len(f.groups)},
		codec.Encode(drawsInput{Data: in, Seed: session.Seed(), Draws: draws}))
	if err != nil {
		return report.Document{}, err
	}
	return f.document(), errors.Join(session.Save(drawsValue, draws), session.WriteEstimates(f.estimates()), session.WriteCSV("costs.csv", f.writeCosts))
}

func (f *fitted) draws() []draw {
	draws := make([]draw, 1+f.parameters.Replicates)
	for p := range f.layout.names {
		for i, value := range append([]float64{f.parameters.Estimate(p)}, f.parameters.Values(p)...) {
			draws[i].Replicate, draws[i].Theta = i, append(draws[i].Theta, value)
		}
	}
	return slices.DeleteFunc(draws, func(d draw) bool { return math.IsNaN(d.Theta[0]) })
}

func (f *fitted) outcome(at int) bootstrap.Summary {
	values := f.tables.Outcome(0, at)
	return bootstrap.Summarize(values[0], values[1:])
}

func (f *fitted) of(statistic string) bootstrap.Summary {
	return f.outcome(slices.Index(f.names, statistic))
}

func (f *fitted) estimates() (estimates []model.Estimate) {
	for _, p := range primitives {
		estimates = append(estimates, model.Estimate{Name: p.name, Summary: f.of(p.name)})
	}
	for p, name := range f.layout.names {
		estimates = append(estimates, model.Estimate{Name: name, Summary: f.parameters.Summary(p)})
	}
	return estimates
}
