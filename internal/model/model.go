// Package model is what a model implements to get every command: fit, resume,
// counterfactual, solve, simulate and demo. A model is a Model value, listed in
// internal/cli/models.go.
//
// Settings are structs tagged as package settings describes, which makes them
// both flags and keys of a study file. An error that the user can fix comes
// from package usage.
package model

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/report"
)

// Model describes one model. Only Name, Summary and NewStudy are required.
type Model struct {
	// Name is the word after `fit`, and the `model` of a spec or study file.
	Name string
	// Summary is one line for --help. Example holds indented command lines.
	Summary, Example string
	// Sampled gives the model the sampler's settings: --chains, --draws and the rest.
	Sampled bool
	// Replicates, if positive, gives the model --bootstrap with this default.
	Replicates int
	// NewStudy returns a pointer to the settings of a fit, at their defaults.
	NewStudy func() Study
	Policies []Policy
	// Alternatives lists the other specifications that a referee might ask for, given a study that has read its data.
	// Those that are the study's own are passed over.
	Alternatives func(study Study) []Alternative
	// Headlines are the rows of summary.csv that a reader wants first. A name stands for NAME[TYPE] too.
	Headlines []Headline
	// NewSolver returns a pointer to the settings of `solve`, at their defaults.
	NewSolver func() Solver
	// Simulate writes a header and then data that `fit` reads with no flags.
	Simulate func(ctx context.Context, spec *settings.File, auctions int, seed uint64, row Row) error
	// Truth gives the model `calibrate`. It returns the values that rows of
	// summary.csv should have, for a study of the data that Simulate makes.
	Truth func(spec *settings.File, study Study) ([]Known, error)
	// FromPrior returns the text of a spec like this one, but with parameters
	// drawn from the study's prior. It allows simulation-based calibration.
	FromPrior func(spec *settings.File, study Study, stream *rand.Rand) ([]byte, error)
	Demo      *Demo
}

// Alternative is a specification that `sensitivity` refits.
type Alternative struct {
	// Name is its folder's, such as "risk-neutral". Assumption groups it with others, as "risk aversion" does.
	Name, Assumption string
	// Settings is TOML text with the settings that it changes.
	Settings string
}

// Headline is a quantity that a reader wants first. Models that share a Name mean the same by it, in the same unit.
type Headline struct {
	Name, Label string
	Format      report.Format
}

// Known is a quantity's true value.
type Known struct {
	Name  string
	Value float64
}

// Study is the settings of a fit, and the fit itself.
type Study interface {
	// Read checks the settings and reads the data, before any folder is made.
	// What it fills in among the settings is stored. It is called once in a run's life.
	Read(paths []string) (*Data, error)
	// Fit is a script of steps. To resume or extend a run it is called again
	// from the top, and the steps that are done return at once. The document
	// holds the model's own findings, warnings and sections.
	Fit(ctx context.Context, session Session) (report.Document, error)
}

// Policy is one kind of counterfactual.
type Policy struct {
	// Name is the word after `counterfactual RUN`. Summary is one line for --help.
	Name, Summary string
	// New returns a pointer to the policy's settings, at their defaults. One
	// that takes --grid has a Range tagged `toml:"grid"`.
	New func() Counterfactual
}

// Counterfactual is a policy's settings, and their evaluation on a finished fit.
type Counterfactual interface {
	// Run is a script of steps, like Study.Fit, which hands a question to
	// package policy. The table becomes counterfactuals/POLICY.csv. The document's
	// findings end the terminal's output, so the recommendation comes first among them.
	Run(ctx context.Context, session Session) (Table, report.Document, error)
}

// Solver is the settings of `solve`, and the solving.
type Solver interface {
	Solve(ctx context.Context, spec *settings.File) (Solution, error)
}

// Solution is marshalled for --json, and prints itself otherwise.
type Solution interface {
	Print(w io.Writer) error
}

// Doubtful is a Solution that may have warnings for stderr.
type Doubtful interface {
	Doubts() []string
}

// Demo is a small whole study. Spec, Study and PolicySettings are TOML text.
type Demo struct {
	Spec     string
	Auctions int
	// Study holds the settings of the fit that differ from the defaults.
	Study string
	// Policy is run after the fit, unless it is empty.
	Policy, PolicySettings string
}

// Row writes one row of a CSV file. A cell is a string, an int, a bool or a
// float64. Text is made safe for spreadsheets, a number keeps all its bits, and
// NaN is left empty.
type Row func(cells ...any)

// Table is a small table with the cells of Row.
type Table struct {
	Columns []string
	Rows    [][]any
	// Brief names the few columns that the terminal shows.
	Brief []string
	// Basis says what a policy's payment makes of auctions with no award.
	Basis string
	// Advice is nil unless the table is a policy's. Breakdown is nil unless --by was given too.
	Advice    *Advice
	Breakdown *Table
}

// Write writes the header and then the rows.
func (t Table) Write(row Row) error {
	var header []any
	for _, column := range t.Columns {
		header = append(header, column)
	}
	row(header...)
	for _, cells := range t.Rows {
		if len(cells) != len(header) {
			return fmt.Errorf("a row has %d cells under %d columns", len(cells), len(header))
		}
		row(cells...)
	}
	return nil
}
