package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/entry"
	"github.com/lowbid-project/lowbid/internal/model/firstprice"
	"github.com/lowbid-project/lowbid/internal/model/negotiation"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric"
	"github.com/lowbid-project/lowbid/internal/model/scaling"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// outcome is the session of a whole calibration, and keeps what that wrote.
type outcome struct {
	*session
	report.Document
	coverage         map[string]float64
	datasets, failed int
}

func (o *outcome) WriteEstimates(estimates []model.Estimate) error {
	for _, e := range estimates {
		o.coverage[strings.TrimPrefix(e.Name, "coverage of ")] = e.Estimate
	}
	return nil
}

func (o *outcome) WriteCSV(_ string, write func(model.Row) error) error {
	return write(func(cells ...any) {
		if cells[1] == "failed" {
			o.failed++
		}
	})
}

func calibrate(t *testing.T, m *model.Model, spec, flags string, each *trials) *outcome {
	t.Helper()
	path, s := filepath.Join(t.TempDir(), "spec.toml"), Models([]*model.Model{m})[0].NewStudy()
	file := must(settings.Parse("flags", []byte(strings.ReplaceAll(flags, ",", "\n"))))
	if err := errors.Join(os.WriteFile(path, []byte(spec), 0o600), file.Load(s)); err != nil {
		t.Fatal(err)
	}
	o := &outcome{session: &session{trials: each, seed: 1, clean: codec.Encode(must(s.Read([]string{path})).Clean)}, coverage: map[string]float64{}}
	o.datasets = s.(*study).Datasets
	o.Document = must(s.Fit(t.Context(), o))
	return o
}

func requireText(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q lacks %q", text, want)
		}
	}
}

// copies makes names unique, since each registers a job.
var copies atomic.Int64

// withWrongTruth returns a copy of a model in which one true value is ten times too large.
func withWrongTruth(m *model.Model, name string) *model.Model {
	planted := *m
	planted.Name += fmt.Sprint("-planted-", copies.Add(1))
	planted.Truth = func(spec *settings.File, study model.Study) ([]model.Known, error) {
		known, err := m.Truth(spec, study)
		if err == nil {
			known[slices.IndexFunc(known, func(k model.Known) bool { return k.Name == name })].Value *= 10
		}
		return known, err
	}
	return &planted
}

func example(name string) string {
	return string(must(os.ReadFile(filepath.Join("..", "..", "..", "examples", "specs", name+".toml"))))
}

func sampling(draws int) mcmc.Settings {
	return mcmc.Settings{Chains: 1, Warmup: draws, Draws: draws}.WithDefaults()
}

// slice is a few data sets of a model's study. Entry's costs are known to be
// biased, which calibrate must show.
type slice struct {
	model         *model.Model
	spec, flags   string
	each          *trials
	quantities    int
	planted       string
	knownBiased   string // part of those quantities' names
	wantedFinding string
}

var modelSlices = []slice{
	{
		model: firstprice.Model, spec: example("first-price"), flags: "datasets=8,auctions=18,terms=1,outliers=0,from-prior=true",
		each: &trials{Sampler: sampling(80)}, quantities: 12, planted: "cost_mean[large]", wantedFinding: "uneven ranks: cost_mean[large].",
	},
	{
		model: nonparametric.Model, spec: example("nonparametric"), flags: "datasets=20,auctions=400",
		each: &trials{Replicates: 39}, quantities: 19, planted: "rent_mean", wantedFinding: "too little coverage: rent_mean.",
	},
	{
		model: scaling.Model, spec: example("scaling"), flags: "datasets=3,auctions=12,components=0,quantity-draws=13",
		each: &trials{Sampler: sampling(40), Replicates: 39}, quantities: 7, planted: "efficiency_mean", wantedFinding: "too little coverage: efficiency_mean.",
	},
	{
		model: entry.Model, spec: example("entry"), flags: "datasets=4,auctions=300,starts=1",
		each: &trials{}, quantities: 7, planted: "cost_mean[small]", knownBiased: "cost", wantedFinding: "cost_sd[large] averages",
	},
	{
		model: negotiation.Model, spec: negotiation.Model.Demo.Spec, flags: "datasets=4,auctions=500,share-points=12,outcome-points=2",
		each: &trials{Replicates: 12}, quantities: 73, planted: "cost_mean[low]", wantedFinding: "too little coverage: cost_mean[low].",
	},
}

func TestEachModelCoversItsTruthButNotAPlantedOne(t *testing.T) {
	for _, c := range modelSlices {
		t.Run(c.model.Name, func(t *testing.T) {
			o := calibrate(t, withWrongTruth(c.model, c.planted), c.spec, c.flags, c.each)
			if len(o.coverage) != c.quantities || o.failed > 0 || o.coverage[c.planted] != 0 {
				t.Errorf("%d rows failed, and the coverage is %v", o.failed, o.coverage)
			}
			requireText(t, strings.Join(o.Findings, " "), c.wantedFinding)
			var others []float64
			for name, coverage := range o.coverage {
				if name != c.planted && (c.knownBiased == "" || !strings.Contains(name, c.knownBiased)) {
					others = append(others, coverage)
				}
			}
			// Three standard errors, if two quantities are worth one independent one.
			level := results{replicates: c.each.Replicates}.level()
			if least := level - 3*math.Sqrt(2*level*(1-level)/float64(len(others)*o.datasets)); !(sample.Mean(others) >= least) {
				t.Errorf("the mean coverage is below %.2f: %v", least, o.coverage)
			}
		})
	}
}

// normalStudy estimates zeros with errors that are standard normal, but for some faults.
type normalStudy struct{}

func (*normalStudy) Read([]string) (*model.Data, error) { return &model.Data{}, nil }

func (*normalStudy) Fit(_ context.Context, session model.Session) (report.Document, error) {
	stream := random.New(session.Seed(), "test", 0, 0)
	if stream.IntN(10) == 0 {
		return report.Document{}, errors.New("a planted failure")
	}
	estimate := func(name string, bias, se float64) model.Estimate {
		x := bias + stream.NormFloat64()
		return model.Estimate{Name: name, Summary: bootstrap.Summary{Estimate: x, SE: se, Lower: x - 1.96*se, Upper: x + 1.96*se}}
	}
	return report.Document{}, session.WriteEstimates([]model.Estimate{
		estimate("right", 0, 1), estimate("biased", 1, 1), estimate("narrow", 0, 0.7), estimate("wide", 0, 2), estimate("unidentified", 0, math.NaN()),
	})
}

var normalModel = &model.Model{
	Name: "normal", NewStudy: func() model.Study { return new(normalStudy) },
	Simulate: func(context.Context, *settings.File, int, uint64, model.Row) error { return nil },
	Truth: func(*settings.File, model.Study) ([]model.Known, error) {
		return []model.Known{{Name: "right"}, {Name: "biased"}, {Name: "narrow"}, {Name: "wide"}, {Name: "unidentified"}}, nil
	},
}

func TestKnownFaultsAreMeasuredAndTold(t *testing.T) {
	o := calibrate(t, normalModel, "", "datasets=2000", &trials{Replicates: 19})
	for name, want := range map[string]float64{"right": 0.95, "biased": 0.830, "narrow": 0.830, "wide": 1} {
		if got := o.coverage[name]; !(math.Abs(got-want) < 0.001+3*math.Sqrt(want*(1-want)/1800)) {
			t.Errorf("%s is covered in %v, want %v", name, got, want)
		}
	}
	if requireText(t, o.Findings[1], "too little coverage: biased, narrow.", "biased averages"); strings.Contains(o.Findings[1], "narrow averages") {
		t.Error(o.Findings[1])
	}
	requireText(t, o.Warnings[0].Text, "no interval for unidentified.")
	requireText(t, o.Warnings[1].Text, "only 90.0%")
	if failed := o.failed / 5; failed < 160 || failed > 240 {
		t.Errorf("%d trials are marked as failed, want about 200", failed)
	}
}
