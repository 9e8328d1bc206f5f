// Package calibrate tries a model on many simulated data sets. A calibration is
// itself a model, whose data are a spec and whose fit is a grid of trials.
package calibrate

import (
	"context"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Design is the settings that a calibration adds to its model's.
type Design struct {
	Datasets  int  `toml:"datasets" help:"number of data sets to simulate and fit"`
	Auctions  int  `toml:"auctions" help:"number of auctions in each"`
	FromPrior bool `toml:"from-prior" help:"draw each data set's parameters from the prior, and check the ranks of the truth"`
}

// DefaultDesign measures coverage to within about three points.
func DefaultDesign() Design { return Design{Datasets: 200, Auctions: 500} }

var made sync.Map

// Models returns the calibration of each model that has a Truth. The first call
// for a model registers its job, so every process must make one as it starts.
func Models(models []*model.Model) (calibrations []*model.Model) {
	for _, m := range models {
		if m.Truth != nil && m.Simulate != nil {
			once, _ := made.LoadOrStore(m, sync.OnceValue(func() *model.Model { return calibrationOf(m) }))
			calibrations = append(calibrations, once.(func() *model.Model)())
		}
	}
	return calibrations
}

func calibrationOf(m *model.Model) *model.Model {
	kind := grid.Register("calibration/"+m.Name, func(encoded []byte) (grid.Func, error) {
		t := &trials{model: m}
		return t.run, codec.Decode(encoded, t)
	})
	return &model.Model{
		Name: m.Name + "-calibration", Sampled: m.Sampled, Replicates: m.Replicates,
		NewStudy: func() model.Study { return &study{Design: DefaultDesign(), Each: m.NewStudy(), model: m, kind: kind} },
	}
}

type study struct {
	Design
	// Each holds the settings of each fit.
	Each model.Study

	model *model.Model
	kind  grid.Kind
}

type spec struct {
	Path string
	Text []byte
}

// Read tries the first data set up to its fit, so that mistakes show at once.
func (s *study) Read(paths []string) (*model.Data, error) {
	switch {
	case len(paths) != 1:
		return nil, usage.Errorf("a calibration takes one spec")
	case s.Datasets < 2 || s.Datasets > 1_000_000 || s.Auctions < 1 || s.Auctions > 1_000_000:
		return nil, usage.Errorf("--datasets must be from 2, and --auctions from 1, up to a million")
	case s.FromPrior && s.model.FromPrior == nil:
		return nil, usage.Errorf("the model %s has no prior to draw from; leave out --from-prior", s.model.Name)
	}
	path, err := filepath.Abs(paths[0])
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, usage.Errorf("cannot read the spec (%w); check its name", err)
	}
	t, err := s.trials(spec{path, text})
	if err == nil {
		_, _, err = t.prepare(context.Background(), 0)
	}
	sum := task.Sum(text)
	return &model.Data{
		Clean: spec{path, text}, Hash: hex.EncodeToString(sum[:]),
		Size: fmt.Sprintf("%d simulated data sets of %d auctions", s.Datasets, s.Auctions),
	}, err
}

func (s *study) trials(source spec) (*trials, error) {
	text, err := settings.Format(s.Each)
	return &trials{model: s.model, Spec: source, Settings: text, Auctions: s.Auctions, FromPrior: s.FromPrior}, err
}

func (s *study) Fit(ctx context.Context, session model.Session) (document report.Document, _ error) {
	var source spec
	if err := session.Data(&source); err != nil {
		return document, err
	}
	t, err := s.trials(source)
	if err != nil {
		return document, err
	}
	t.Seed, t.Sampler, t.Replicates = session.Seed(), session.Sampler(), session.Replicates()
	t.Sampler.Placement = ""
	_, truth, err := t.prepare(ctx, 0)
	if err != nil {
		return document, err
	}
	for _, known := range truth {
		t.Names = append(t.Names, known.Name)
	}
	cells, err := session.Grid(ctx, "trials", s.kind, grid.Plan{Draws: s.Datasets, Settings: 1, Outcomes: 1 + figures*len(truth)}, codec.Encode(t))
	if err != nil {
		return document, err
	}
	return results{cells, t.Names, s.FromPrior, t.Replicates}.write(session)
}
