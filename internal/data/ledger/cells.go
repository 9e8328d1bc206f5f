package ledger

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// MostColumns is how many of a source's columns are kept, from the left.
const MostColumns = 256

// Cells holds the texts of the rows that a reader takes from its tables, by the
// order in which it took them. Tables may order and spell their columns differently.
type Cells struct {
	columns []*Texts
	current []*Texts // those of the present table
	rows    int
}

// Texts is one column of Cells. A nil *Texts is empty throughout.
type Texts struct {
	Name   string
	Levels []string // the first is ""
	index  map[string]int32
	cells  []int32 // up to the last row of a table that has the column

	source   *table.Column // nil if constant is the text of all the present table's rows
	constant string
}

// Level is the number of a row's text among Levels.
func (t *Texts) Level(row int32) int32 {
	if t == nil || int(row) >= len(t.cells) {
		return 0
	}
	return t.cells[row]
}

// At is a row's text. A missing value is "".
func (t *Texts) At(row int32) string {
	if level := t.Level(row); level != 0 {
		return t.Levels[level]
	}
	return ""
}

// Column returns the texts under a name, however it is spelt, or nil.
func (c *Cells) Column(name string) *Texts {
	folded := table.Fold(name)
	if k := slices.IndexFunc(c.columns, func(t *Texts) bool { return table.Fold(t.Name) == folded }); k >= 0 {
		return c.columns[k]
	}
	return nil
}

// The columns that come from a file's name, unless the table has its own.
const (
	fileColumn     = "file"
	fileDateColumn = "file date"
)

var dateInName = regexp.MustCompile(`(?:^|\D)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])(?:\D|$)`)

// Start begins a table, of which the given columns are kept.
func (c *Cells) Start(t *table.Table, positions []int) {
	c.current = nil
	for _, position := range positions[:min(len(positions), MostColumns)] {
		c.bind(t.Header[position], t.Column(position), "")
	}
	if name := filepath.Base(t.Path); t.Path != "" {
		c.bind(fileColumn, nil, name)
		if parts := dateInName.FindStringSubmatch(name); parts != nil {
			c.bind(fileDateColumn, nil, strings.Join(parts[1:], "-"))
		}
	}
	for _, texts := range c.current {
		texts.cells = slices.Grow(texts.cells, t.Len())
	}
}

func (c *Cells) bind(name string, source *table.Column, constant string) {
	t := c.Column(name)
	if name == "" || slices.Contains(c.current, t) {
		return
	}
	if t == nil {
		t = &Texts{Name: name, Levels: []string{""}, index: map[string]int32{"": 0}}
		c.columns = append(c.columns, t)
	}
	t.source, t.constant = source, constant
	t.cells = append(t.cells, make([]int32, c.rows-len(t.cells))...)
	c.current = append(c.current, t)
}

// Add takes a row of the present table, and returns its number.
func (c *Cells) Add(row int) int32 {
	for _, t := range c.current {
		t.cells = append(t.cells, t.levelOf(row))
	}
	c.rows++
	return int32(c.rows - 1)
}

// End lets go of the present table.
func (c *Cells) End() {
	for _, t := range c.current {
		t.source = nil
	}
	c.current = nil
}

func (t *Texts) levelOf(row int) int32 {
	text := t.constant
	if t.source != nil {
		text = t.source.ID(row)
	}
	if n := len(t.cells); n > 0 && t.Levels[t.cells[n-1]] == text {
		return t.cells[n-1]
	}
	level, known := t.index[text]
	if !known {
		text = strings.Clone(text)
		if t.source == nil || !t.source.Missing(row) || strings.EqualFold(text, "none") {
			level, t.Levels = int32(len(t.Levels)), append(t.Levels, text)
		}
		t.index[text] = level
	}
	return level
}
