package calibrate

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/data/table"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// trials is the input of a calibration's job.
type trials struct {
	model *model.Model
	// fixedTruth is the spec's own, which may take a while to find.
	fixedTruth struct {
		once  sync.Once
		known []model.Known
		err   error
	}

	Spec       spec
	Settings   []byte
	Auctions   int
	FromPrior  bool
	Seed       uint64
	Sampler    mcmc.Settings
	Replicates int
	Names      []string
}

// A trial's outcomes are 1 if its fit was doubtful, and then these for each name.
const (
	truthAt = iota
	estimateAt
	spreadAt
	lowerAt
	upperAt
	rankAt // the share of the posterior's draws below the truth
	figures
)

// prepare simulates and reads one data set.
func (t *trials) prepare(ctx context.Context, index int) (*session, []model.Known, error) {
	stream := random.New(t.Seed, "calibration", index, 0)
	s := &session{trials: t, study: t.model.NewStudy(), seed: stream.Uint64(), values: map[string][]byte{}, posteriors: map[string]*mcmc.Result{}}
	file, err := settings.Parse("the fits' settings", t.Settings)
	if err != nil {
		return nil, nil, err
	}
	// The text has every setting of the release that wrote it, which may be an earlier one.
	if err := cmp.Or(settings.Reset("format1", s.study), file.Load(s.study)); err != nil {
		return nil, nil, err
	}
	if file, err = settings.Parse(t.Spec.Path, t.Spec.Text); err == nil && t.FromPrior {
		var drawn []byte
		if drawn, err = t.model.FromPrior(file, s.study, stream); err == nil {
			file, err = settings.Parse(t.Spec.Path, drawn)
		}
	}
	if err != nil {
		return nil, nil, err
	}
	truth, err := t.truth(file, s.study)
	if err != nil {
		return nil, nil, err
	}
	var simulated bytes.Buffer
	err = run.WriteCSV(&simulated, func(row model.Row) error { return t.model.Simulate(ctx, file, t.Auctions, stream.Uint64(), row) })
	if err != nil {
		return nil, nil, err
	}
	path, release := table.InMemory(simulated.Bytes())
	defer release()
	data, err := s.study.Read([]string{path})
	if err != nil {
		return nil, nil, err
	}
	s.clean = codec.Encode(data.Clean)
	return s, truth, nil
}

func (t *trials) truth(file *settings.File, study model.Study) ([]model.Known, error) {
	if t.FromPrior {
		return t.model.Truth(file, study)
	}
	fixed := &t.fixedTruth
	fixed.once.Do(func() { fixed.known, fixed.err = t.model.Truth(file, study) })
	return fixed.known, fixed.err
}

func (t *trials) run(ctx context.Context, index, _ int, cells []grid.Cell) error {
	s, truth, err := t.prepare(ctx, index)
	if err != nil {
		return err
	}
	out := cells[0].Outcomes
	for i := range out {
		out[i] = math.NaN()
	}
	s.truth, s.out = truth, out[1:]
	if _, err := s.study.Fit(ctx, s); err != nil && !errors.Is(err, errEnough) {
		return err
	}
	if out[0] = 0; s.doubtful {
		out[0] = 1
	}
	return nil
}

// errEnough ends a fit once it has estimated all that has a true value.
var errEnough = errors.New("the trial has all its estimates")

// note records an estimate, with the draws behind it unless they are nil.
func (s *session) note(name string, estimate, spread, lower, upper float64, draws [][]float64) {
	place, known := slices.Index(s.Names, name), slices.IndexFunc(s.truth, func(k model.Known) bool { return k.Name == name })
	if place < 0 || known < 0 {
		return
	}
	truth, below, all := s.truth[known].Value, 0.0, 0.0
	for _, draw := range slices.Concat(draws...) {
		if all++; draw < truth {
			below++
		}
	}
	copy(s.out[figures*place:], []float64{truthAt: truth, estimateAt: estimate, spreadAt: spread, lowerAt: lower, upperAt: upper, rankAt: below / all})
}

func (s *session) enough() error {
	for place := range s.Names {
		if math.IsNaN(s.out[figures*place+truthAt]) {
			return nil
		}
	}
	return errEnough
}
