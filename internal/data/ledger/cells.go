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

// mostLevels bounds the different texts of all columns, each of which costs about 100 bytes.
const mostLevels = 2_000_000

// Cells holds the texts of the rows that a reader takes from its tables, by the
// order in which it took them. Tables may order and spell their columns differently.
type Cells struct {
	columns []*Texts
	current []*Texts // those of the present table
	rows    int
	end     int // the most rows that there can be after the present table
	levels  int
	// Notes name the columns that were too large to keep.
	Notes []string
}

// Texts is one column of Cells. A nil *Texts is empty throughout.
type Texts struct {
	Name   string
	Levels []string // the first is ""
	index  map[string]int32
	// cells run up to the last row at which the text changes, and every later row has the level last.
	cells     []int32
	last      int32
	abandoned bool

	source   *table.Column // nil if constant is the text of all the present table's rows
	constant string
}

// Level is the number of a row's text among Levels.
func (t *Texts) Level(row int32) int32 {
	if t == nil {
		return 0
	}
	if int(row) >= len(t.cells) {
		return t.last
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
	c.current, c.end = nil, c.rows+t.Len()
	for _, position := range positions[:min(len(positions), MostColumns)] {
		c.bind(t.Header[position], t.Column(position), "")
	}
	if name := filepath.Base(t.Path); t.Path != "" {
		c.bind(fileColumn, nil, name)
		if parts := dateInName.FindStringSubmatch(name); parts != nil {
			c.bind(fileDateColumn, nil, strings.Join(parts[1:], "-"))
		}
	}
	for _, texts := range c.columns {
		if !slices.Contains(c.current, texts) {
			c.set(texts, 0)
		}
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
	c.current = append(c.current, t)
}

// Add takes a row of the present table, and returns its number.
func (c *Cells) Add(row int) int32 {
	for _, t := range c.current {
		if !t.abandoned {
			c.levels -= len(t.Levels)
			c.set(t, t.levelOf(row))
			c.levels += len(t.Levels)
		}
	}
	if c.levels > mostLevels {
		c.abandonLargest()
	}
	c.rows++
	return int32(c.rows - 1)
}

// set gives a level to the next row and those after it.
func (c *Cells) set(t *Texts, level int32) {
	if level == t.last {
		return
	}
	if c.rows > 0 {
		t.cells = slices.Grow(t.cells, c.end-len(t.cells))
	}
	for len(t.cells) < c.rows {
		t.cells = append(t.cells, t.last)
	}
	t.last = level
}

func (c *Cells) abandonLargest() {
	t := slices.MaxFunc(c.columns, func(a, b *Texts) int { return len(a.Levels) - len(b.Levels) })
	c.levels -= len(t.Levels) - 1
	*t = Texts{Name: t.Name, Levels: []string{""}, abandoned: true}
	c.Notes = append(c.Notes, "Column "+table.Quote(t.Name)+" has too many different values to be kept with the run.")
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
	if t.Levels[t.last] == text {
		return t.last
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
