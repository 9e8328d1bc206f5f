package run

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// Study is the content of a study file.
type Study struct {
	Header Header
	Model  *model.Model
	Common struct {
		Seed uint64 `toml:"seed" help:"seed of all random numbers"`
	}
	Settings  model.Study
	Sampler   mcmc.Settings
	Resampler struct {
		Replicates int `toml:"bootstrap" help:"number of bootstrap replicates; 0 gives no standard errors"`
	}
	Further Further

	// inherited lists the policies of a study file that a run wrote.
	inherited []string
}

// Further is what follows a fit, or runs beside it.
type Further struct {
	Policies    []string `toml:"policy" help:"a policy to run after the fit, with its flags, such as 'reserve --fallback 1.5' (repeatable)"`
	Sensitivity bool     `toml:"sensitivity" help:"also refit under other specifications, as the sensitivity command does"`
	Vary        []string `toml:"vary" help:"SETTING=A,B: values of a setting to refit under, in place of the model's own list of them (repeatable)"`
}

// Header is the part of a study file that no flag sets. A user's own file needs
// only the model and the data.
type Header struct {
	Model      string   `toml:"model"`
	Data       []string `toml:"data"`
	DataHash   string   `toml:"data-hash"`
	Format     int      `toml:"format"`
	Program    string   `toml:"program"`
	Arithmetic string   `toml:"arithmetic"`
}

// NewStudy returns a study of a model with every setting at its default.
func NewStudy(m *model.Model) *Study {
	s := &Study{Header: Header{Model: m.Name}, Model: m, Settings: m.NewStudy(), Sampler: mcmc.Settings{}.WithDefaults()}
	s.Common.Seed, s.Resampler.Replicates = 1, m.Replicates
	return s
}

// Targets returns the structs that hold the settings, for package settings.
func (s *Study) Targets() []any {
	if len(s.Model.Policies) == 0 {
		return s.modelTargets()
	}
	return append(s.modelTargets(), &s.Further)
}

// modelTargets are the settings of the fit itself.
func (s *Study) modelTargets() []any {
	targets := []any{s.Settings, &s.Common}
	if s.Model.Sampled {
		targets = append(targets, &s.Sampler)
	}
	if s.Model.Replicates > 0 {
		targets = append(targets, &s.Resampler)
	}
	return targets
}

// text writes every setting, so it is in today's format whichever the study was read from.
func (s *Study) text() ([]byte, error) {
	header := s.Header
	header.Format = Format
	return settings.Format(append([]any{&header}, s.Targets()...)...)
}

// ReadModelFile reads a spec or study file, and finds the model that it names.
func ReadModelFile(path string, models []*model.Model) (*settings.File, *model.Model, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, usage.Errorf("cannot read the file (%w); check its name", err)
	}
	return parseModelFile(path, text, models)
}

// ReadSpec is ReadModelFile for a file that must not be a study file.
func ReadSpec(path string, models []*model.Model) (*settings.File, *model.Model, error) {
	file, m, err := ReadModelFile(path, models)
	if err == nil && (file.Has("data") || file.Has("data-hash")) {
		err = usage.Errorf("%s is a study file, which names data and is for `fit`; give a spec, which states the bidders' costs, such as the spec.toml that `demo` writes", path)
	}
	return file, m, err
}

func parseModelFile(path string, text []byte, models []*model.Model) (*settings.File, *model.Model, error) {
	file, err := settings.Parse(path, text)
	if err != nil {
		return nil, nil, err
	}
	var head struct {
		Model  string `toml:"model"`
		Format int    `toml:"format"`
	}
	if err := file.Peek(&head); err != nil {
		return nil, nil, err
	}
	if head.Format > Format {
		return nil, nil, usage.Errorf("%s has format %d, and this release reads up to %d; upgrade to open it", path, head.Format, Format)
	}
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.Name
	}
	if i := slices.Index(names, head.Model); i >= 0 {
		return file, models[i], nil
	}
	if head.Model == "" {
		return nil, nil, usage.Errorf("%s names no model; begin it with model = \"NAME\", and %s", path, usage.Hint("", names))
	}
	return nil, nil, usage.Errorf("%s: this program has no model %q; %s", path, head.Model, usage.Hint(head.Model, names))
}

// ReadStudy reads a study file. Relative paths of data start from the file's folder.
func ReadStudy(path string, models []*model.Model) (*Study, error) {
	file, m, err := ReadModelFile(path, models)
	if err != nil {
		return nil, err
	}
	s, err := studyFrom(file, m)
	if err != nil {
		return nil, err
	}
	s.Header.Data = pathsFrom(filepath.Dir(path), s.Header.Data)
	calls, err := s.policyCalls()
	for i, call := range calls {
		call.Scenario.Data = pathsFrom(filepath.Dir(path), call.Scenario.Data)
		s.Further.Policies[i] = call.Line()
	}
	if s.Header.Format > 0 {
		s.inherited = slices.Clone(s.Further.Policies)
	}
	return s, err
}

func studyFrom(file *settings.File, m *model.Model) (*Study, error) {
	s := NewStudy(m)
	if err := file.Peek(&s.Header); err != nil {
		return nil, err
	}
	if s.Header.Format == 1 {
		if err := UseFormat1Defaults(m.Name, s.Targets()...); err != nil {
			return nil, err
		}
	}
	if err := file.Load(append(s.Targets(), &s.Header)...); err != nil {
		return nil, err
	}
	return s, nil
}

// Check returns an error that names a generic setting that is out of range.
func (s *Study) Check() error {
	// The defaults are filled in at the start, so a zero is the user's own.
	switch {
	case s.Resampler.Replicates < 0 || s.Resampler.Replicates > 1_000_000:
		return usage.Errorf("bootstrap is %d; it must be from 0 to 1000000", s.Resampler.Replicates)
	case s.Sampler.Chains == 0:
		return usage.Errorf("chains is 0; it must be from 1 to 32")
	case s.Sampler.MaxDraws == 0 || s.Sampler.TargetAcceptance == 0:
		return usage.Errorf("max-draws and target-acceptance must be above 0")
	}
	if _, err := s.policyCalls(); err != nil {
		return err
	}
	for _, flag := range s.Further.Vary {
		if _, err := s.varied(flag); err != nil {
			return err
		}
	}
	return s.Sampler.Check()
}

// ReadData checks the settings and reads the data that the header names.
func (s *Study) ReadData() (*model.Data, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	data, err := s.Settings.Read(s.Header.Data)
	if err != nil {
		return nil, err
	}
	if s.Header.DataHash != "" && s.Header.DataHash != data.Hash {
		data.Notes = append(data.Notes, "The data as read differ from those that the study file was written for.")
	}
	s.Header.DataHash = data.Hash
	return data, nil
}
