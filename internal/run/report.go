package run

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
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
			if err := removeIfThere(r.Path(name)); err != nil {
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
	if err := r.leadWithRange(&d); err != nil {
		return nil, err
	}
	for _, name := range policies {
		if err := r.addPolicy(&d, fit, name); err != nil {
			return nil, err
		}
	}
	if len(r.Data.Warnings) > 0 {
		d.Warnings = append(d.Warnings, report.Warning{Text: "Some of the data look wrong; the section on data says which."})
	}
	reproduce, err := r.reproduceSection()
	d.Sections = slices.Concat(d.Sections, fit.Sections, []report.Section{r.dataSection(), reproduce})
	return &d, err
}

// leadWithRange puts first how much of the answer is assumption, or that this is not yet known.
func (r *Run) leadWithRange(d *report.Document) error {
	analysis, err := r.Sensitivity()
	switch {
	case analysis != nil:
		d.Findings, d.Warnings = slices.Concat(analysis.Findings(), d.Findings), slices.Concat(d.Warnings, analysis.Warnings)
		d.Sections = slices.Concat([]report.Section{analysis.Section()}, d.Sections)
	case r.Study.Model.Alternatives != nil:
		d.Findings = slices.Insert(slices.Clone(d.Findings), min(1, len(d.Findings)),
			"This rests on one specification, and its interval covers sampling error alone. `"+r.Program+" sensitivity` gives the range over others.")
	}
	return err
}

func (r *Run) addPolicy(d *report.Document, fit *part, name string) error {
	p, err := r.loadPart(name)
	if err != nil {
		return err
	}
	if p.Basis != fit.digest() {
		p.Doubts.Addf(p.Provisional, "The fit has changed since this was computed; run the counterfactual again to bring it up to date.")
	}
	for _, warning := range p.warnings() {
		d.Warnings = append(d.Warnings, report.Warning{Text: "Policy " + name + ": " + warning.Text, Severe: warning.Severe})
	}
	d.Groups = append(d.Groups, report.Group{Title: "Policy: " + name, Findings: p.Document.Findings})
	sections := slices.Concat(p.Document.Sections, p.Sections)
	if len(sections) > 0 {
		sections[0].Warnings = slices.Concat(r.fitWarnings(fit), p.warnings())
		if p.Policy != "" && p.Policy != name {
			sections[0].Title += " (" + name + ")"
		}
	}
	d.Sections = slices.Concat(d.Sections, sections)
	return nil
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

func (r *Run) reproduceSection() (report.Section, error) {
	// A report is passed around, so it names the data without the folders they were in.
	study := *r.Study
	study.Header.Data = baseNames(study.Header.Data)
	lines, err := r.policyLines()
	if err != nil {
		return report.Section{}, err
	}
	study.Further.Policies = nil
	for _, line := range lines {
		call, err := ParsePolicyCall(study.Model, line)
		if err != nil {
			return report.Section{}, err
		}
		call.Scenario.Data = baseNames(call.Scenario.Data)
		study.Further.Policies = append(study.Further.Policies, call.Line())
	}
	text, err := study.text()
	section := report.Section{
		Title: "How to reproduce this",
		Text:  []string{"Save the settings below as study.toml beside the data, or use the copy in the run's folder, and run this command, which makes every result again. The same version and arithmetic give the same numbers to the last bit, on any number of cores or machines."},
		Code:  []string{r.Program + " fit study.toml --out again", string(text)},
	}
	if builds := r.journal.Builds; len(builds) > 1 {
		section.Text = append(section.Text, "This run was computed partly by "+strings.Join(builds, ", and partly by ")+", so a new one will agree with it only to within Monte Carlo error.")
	}
	return section, err
}

func baseNames(paths []string) (names []string) {
	for _, path := range paths {
		names = append(names, filepath.Base(path))
	}
	return names
}
