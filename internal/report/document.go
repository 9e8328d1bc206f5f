// Package report describes what a run found, and renders that description as
// one web page, as figures and tables for a paper, and as terminal text.
//
// A Document is plain data that survives encoding/json and encoding/gob. Every
// string in it is text, never markup: the renderers escape it.
package report

// Document is a whole report, in reading order.
type Document struct {
	Title    string `json:"title"`
	Subtitle string `json:"subtitle,omitempty"`
	// Warnings come first on the page.
	Warnings Warnings `json:"warnings,omitempty"`
	// Findings are sentences in plain words and real units.
	Findings []string `json:"findings,omitempty"`
	// Groups follow the findings, each under its own title.
	Groups   []Group   `json:"groups,omitempty" cbor:",omitempty"`
	Sections []Section `json:"sections,omitempty"`
}

// Group is the findings of one policy.
type Group struct {
	Title    string   `json:"title"`
	Findings []string `json:"findings"`
}

// Warning is a reason for doubt.
type Warning struct {
	Text string `json:"text"`
	// Severe marks one that should stop a reader from trusting the findings.
	Severe bool `json:"severe,omitempty"`
}

// Section is shown as its title, then warnings, text, figures, tables and code.
type Section struct {
	Title    string   `json:"title"`
	Warnings Warnings `json:"warnings,omitempty" cbor:",omitempty"`
	Text     []string `json:"text,omitempty"` // paragraphs
	Figures  []Figure `json:"figures,omitempty"`
	Tables   []Table  `json:"tables,omitempty"`
	Code     []string `json:"code,omitempty"` // blocks shown verbatim, such as commands
}

// Table is also saved as tables/NAME.csv, at full precision, and tables/NAME.tex.
type Table struct {
	Name    string   `json:"name"` // such as "risk-aversion"; made safe and unique as a file name
	Title   string   `json:"title"`
	Caption string   `json:"caption,omitempty"`
	Columns []Column `json:"columns"`
	Rows    [][]Cell `json:"rows"` // each as long as Columns
	// Folded tables open on a click. Long ones always do.
	Folded bool `json:"folded,omitempty"`
	// Stacked tables have their intervals on a line beneath, in the terminal and in LaTeX.
	Stacked bool `json:"stacked,omitempty" cbor:",omitempty"`
}

// Column heads a table's column, and says how its numbers are shown.
type Column struct {
	Name   string `json:"name"`
	Format Format `json:"format,omitempty"`
}

// Cell is text, a number, or a number with an interval. Make one with Text,
// Number, Count or Interval.
type Cell struct {
	Text   string `json:"text,omitempty"`
	Values Values `json:"values,omitempty"` // none, one, or the value and its two bounds
	// Format, unless Plain, takes the place of the column's.
	Format Format `json:"format,omitempty" cbor:",omitempty"`
}

// In returns the cell with a format of its own.
func (c Cell) In(format Format) Cell {
	c.Format = format
	return c
}

// Text makes a cell of text.
func Text(text string) Cell { return Cell{Text: text} }

// Number makes a numeric cell. NaN is shown as not available.
func Number(value float64) Cell { return Cell{Values: Values{value}} }

// Count makes a numeric cell for a column of Integer format.
func Count(n int) Cell { return Number(float64(n)) }

// Interval makes a cell that is shown as "value (low to high)", and takes three
// columns in CSV. Bounds that are NaN are not shown.
func Interval(value, low, high float64) Cell { return Cell{Values: Values{value, low, high}} }

// Figure is also saved as figures/NAME.svg and figures/NAME.pdf.
type Figure struct {
	Name    string  `json:"name"` // as for a Table
	Title   string  `json:"title"`
	Caption string  `json:"caption,omitempty"`
	Panels  []Panel `json:"panels"` // side by side as far as they fit, under one legend
}

// Panel is one pair of axes. Its series are drawn in order, bands first.
type Panel struct {
	Title  string   `json:"title,omitempty"`
	X      Axis     `json:"x"`
	Y      Axis     `json:"y"`
	Series []Series `json:"series"`
	Guides []Guide  `json:"guides,omitempty"`
}

// Axis covers the data, unless Min < Max fixes its range and cuts off the rest.
type Axis struct {
	Label  string  `json:"label,omitempty"`
	Format Format  `json:"format,omitempty"`
	Min    float64 `json:"min,omitempty"`
	Max    float64 `json:"max,omitempty"`
	// Zero extends the range to zero, as for a density.
	Zero bool `json:"zero,omitempty"`
	// Categories label the positions 0, 1, 2 and so on, in place of numbers.
	Categories []string `json:"categories,omitempty"`
}

// Kind is how a series is drawn.
type Kind string

// The kinds of series. With Low and High, a line or steps get a band, and
// points or bars get whiskers.
const (
	Line   Kind = "line"
	Band   Kind = "band"  // Low and High alone
	Steps  Kind = "steps" // Y[i] holds from X[i] to X[i+1]
	Points Kind = "points"
	Bars   Kind = "bars" // centred on X, as wide as its spacing allows; several series stand side by side
)

// Series is one set of values. A NaN or infinite value leaves a gap.
type Series struct {
	Kind Kind `json:"kind"`
	// Name is its entry in the legend. A name has one colour throughout the
	// document, and series without one take the first that is free.
	Name string `json:"name,omitempty"`
	X    Values `json:"x"`
	Y    Values `json:"y,omitempty"`
	Low  Values `json:"low,omitempty"`
	High Values `json:"high,omitempty"`
	// Muted draws it in grey, as for data behind a fit or a 45-degree line.
	Muted  bool `json:"muted,omitempty"`
	Dashed bool `json:"dashed,omitempty"`
}

// Guide is a labelled line across a panel, such as the status quo.
type Guide struct {
	Label      string  `json:"label,omitempty"`
	At         float64 `json:"at"`                   // finite
	Horizontal bool    `json:"horizontal,omitempty"` // At is on the Y axis, not the X axis
}
