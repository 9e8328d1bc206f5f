package run

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/report"
)

// renderedValue lists the files of the last report, so that those it no longer has can go.
const renderedValue = "rendered"

// WriteReport writes the page, and its figures and tables, from the stored parts.
func (r *Run) WriteReport() error {
	document, err := r.document()
	if err != nil {
		return err
	}
	files, err := report.Render(document)
	if err != nil {
		return err
	}
	var before, now []string
	if _, err := r.Load(renderedValue, &before); err != nil {
		return err
	}
	for _, file := range files {
		now = append(now, file.Path)
		if old, err := os.ReadFile(r.Path(file.Path)); err == nil && bytes.Equal(old, file.Data) {
			continue
		}
		if err := r.WriteBytes(file.Path, file.Data); err != nil {
			return err
		}
	}
	for _, name := range before {
		if filepath.IsLocal(name) && !slices.Contains(now, name) {
			if err := os.Remove(r.Path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return r.Save(renderedValue, now)
}

func (r *Run) document() (*report.Document, error) {
	fit, err := r.loadPart(fitScope)
	if err != nil {
		return nil, err
	}
	policies, err := r.policiesRun()
	if err != nil {
		return nil, err
	}
	d := fit.Document
	d.Title, d.Subtitle = cmp.Or(d.Title, "A fit of the "+r.Study.Model.Name+" model"), cmp.Or(d.Subtitle, r.Data.Size)
	d.Warnings = fit.warnings()
	commands := []string{r.Program + " fit study.toml --out again"}
	for _, policy := range policies {
		p, err := r.loadPart(policy)
		if err != nil {
			return nil, err
		}
		if p.Basis != fit.digest() {
			p.Doubts.Addf(p.Provisional, "The fit has changed since this was computed; run the counterfactual again to bring it up to date.")
		}
		for _, warning := range p.warnings() {
			d.Warnings = append(d.Warnings, report.Warning{Text: "Policy " + policy + ": " + warning.Text, Severe: warning.Severe})
		}
		d.Findings = append(d.Findings, p.Document.Findings...)
		d.Sections = slices.Concat(d.Sections, p.Document.Sections, p.Sections)
		commands = append(commands, shellWords(append([]string{r.Program, "counterfactual", "again", policy}, p.Arguments...)))
	}
	if len(r.Data.Warnings) > 0 {
		d.Warnings = append(d.Warnings, report.Warning{Text: "Some of the data look wrong; the section on data says which."})
	}
	reproduce, err := r.reproduceSection(commands)
	d.Sections = slices.Concat(d.Sections, fit.Sections, []report.Section{r.dataSection(), reproduce})
	return &d, err
}

var needsNoQuotes = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellWords(words []string) string {
	for i, word := range words {
		if !needsNoQuotes.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

func (r *Run) dataSection() report.Section {
	if r.Data.Section.Title != "" {
		return r.Data.Section
	}
	text := "The fit uses " + r.Data.Size + "."
	if dropped := len(r.Data.Dropped); dropped > 0 {
		text += fmt.Sprintf(" Rows not used: %d. The file dropped.csv gives each one's place and reason.", dropped)
	}
	return report.Section{Title: "Data", Text: slices.Concat([]string{text}, r.Data.Notes, r.Data.Warnings)}
}

func (r *Run) reproduceSection(commands []string) (report.Section, error) {
	// A report is passed around, so it names the data without the folders they were in.
	study := *r.Study
	study.Header.Data = nil
	for _, path := range r.Study.Header.Data {
		study.Header.Data = append(study.Header.Data, filepath.Base(path))
	}
	text, err := study.text()
	section := report.Section{
		Title: "How to reproduce this",
		Text:  []string{"Save the settings below as study.toml beside the data, or use the copy in the run's folder, and run these commands. The same version and arithmetic give the same numbers to the last bit, on any number of cores or machines."},
		Code:  []string{strings.Join(commands, "\n"), string(text)},
	}
	if builds := r.journal.Builds; len(builds) > 1 {
		section.Text = append(section.Text, "This run was computed partly by "+strings.Join(builds, ", and partly by ")+", so a new one will agree with it only to within Monte Carlo error.")
	}
	return section, err
}
