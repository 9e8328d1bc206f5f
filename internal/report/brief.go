package report

import (
	"bytes"
	_ "embed" // the brief's template
	"fmt"
	"html/template"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// BriefName is the brief's file in a run folder.
const BriefName = "brief.html"

// Brief is one page for a reader who is no economist.
type Brief struct {
	Title, Period string
	// Answer is a sentence or two, in money.
	Answer  string
	Groups  []Group
	Caveat  Warning
	Figures []Figure
	// Source says where the figures come from.
	Source string
}

var (
	//go:embed brief.html
	briefSource   string
	briefTemplate = template.Must(template.Must(pageTemplate.Clone()).New("brief").Parse(briefSource))
)

// Render returns the page, which needs no other file.
func (b *Brief) Render() ([]byte, error) {
	view := struct {
		*Brief
		Style template.CSS
		Drawn []figureView
	}{Brief: b, Style: template.CSS(pageStyle)}
	r := &renderer{taken: map[string]bool{}}
	for i := range b.Figures {
		figure, err := r.figure(&b.Figures[i])
		if err != nil {
			return nil, fmt.Errorf("rendering the brief: %w", err)
		}
		figure.Stem = ""
		view.Drawn = append(view.Drawn, figure)
	}
	var out bytes.Buffer
	err := briefTemplate.Execute(&out, view)
	return out.Bytes(), err
}

// Currency is the sign before an amount. It may be empty.
type Currency string

// Of puts an amount as a newspaper would: "$12.3 million".
func (c Currency) Of(amount float64) string {
	size := Round(math.Abs(amount), 3)
	unit, word := UnitOf(size)
	text := strings.TrimSpace(Plain.Of(size/unit) + " " + word)
	if last, _ := utf8.DecodeLastRuneInString(string(c)); unicode.IsLetter(last) {
		text = " " + text
	}
	if amount < 0 {
		return "-" + string(c) + text
	}
	return string(c) + text
}

// UnitOf returns the unit in which an amount is said, and its name.
func UnitOf(amount float64) (unit float64, word string) {
	switch size := math.Abs(amount); {
	case size >= 1e9:
		return 1e9, "billion"
	case size >= 1e6:
		return 1e6, "million"
	}
	return 1, ""
}
