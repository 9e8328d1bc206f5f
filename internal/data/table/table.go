// Package table reads tabular files as agencies and spreadsheets save them.
// It finds the format, the encoding, the separator and the header, and keeps
// cells as text until a caller asks for numbers. It knows nothing of auctions.
package table

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Options say what a file cannot say about itself. The zero value guesses.
type Options struct {
	Sheet     string   // name or number of a workbook's sheet, or "*" for all
	Encoding  string   // of text that has no byte-order mark
	Delimiter string   // one character, or "tab"
	Decimal   string   // "point" or "comma"
	Missing   []string // further spellings of a missing value

	// Known reports whether a cell is a column name that the caller expects.
	// It tells the header from title rows.
	Known func(name string) bool
	// Suits tells the sheet with the data from a workbook's other sheets.
	// The table has its header but no rows.
	Suits func(*Table) bool
	// Pools reports whether a suitable sheet is of a kind that is read together
	// with others of its kind, so that the user need not choose.
	Pools func(*Table) bool
	// Select returns the positions of the columns to keep, given a table that
	// has its header but no rows yet. Without it, all are kept.
	Select func(*Table) ([]int, error)
}

// Table is the rows of one file or sheet. Empty rows are left out.
type Table struct {
	RowLimit RowLimit // Options.Select may set it

	Source string   // the path, and the sheet if the workbook has several
	Path   string   // of the file, or "" if the table is from a stream
	Format string   // how it was read, in words
	Sheet  string   // its name, if the workbook has several
	Header []string // "" for an unnamed column
	// HeaderRows are the rows that Header was made of, and Above the rows before them, with their line breaks.
	HeaderRows, Above [][]string
	// Incidental, which Options.Select may set, are selected columns on whose faults the reading
	// need not stop. One that grows too large is given up, and is then nil.
	Incidental []int
	Skipped    []Skipped
	Notes      []string // guesses that the user should know of

	columns []*Column // nil where not selected
	lines   []int32
	digests []uint64
	leads   map[int]string
	decimal mark // from Options.Decimal
	usual   mark // what the format implies where the values do not tell
	missing []string
}

// Skipped is a row with text in it that is not data, such as a title.
type Skipped struct {
	Line   int
	Reason string
}

// Len is the number of rows.
func (t *Table) Len() int { return len(t.lines) }

// Line is where a row starts in its file, from 1. In formats that have no
// lines it is the number of the observation.
func (t *Table) Line(row int) int { return int(t.lines[row]) }

// Digest is equal for rows that agree in every named column, selected or not,
// whatever the order of the columns. It is valid within one process.
func (t *Table) Digest(row int) uint64 { return t.digests[row] }

// Label is the first cell of a row that has empty cells, if that cell reads
// like the label of a total. The cell need not be in a selected column.
func (t *Table) Label(row int) string { return t.leads[row] }

// Column returns a selected column by its position in the header.
func (t *Table) Column(position int) *Column { return t.columns[position] }

// Error is a fault in the user's data, with its place.
type Error struct {
	Source  string
	Line    int    // 0 if the fault is in the file as a whole
	Column  string // "" if it is in no one cell
	Value   string
	Problem string // the cause and the remedy; follows the value in a sentence
}

func (e *Error) Error() string {
	place := e.Source
	if e.Line > 0 {
		place += fmt.Sprintf(", line %d", e.Line)
	}
	if e.Column == "" {
		return place + ": " + e.Problem
	}
	return fmt.Sprintf("%s, column %s: %s %s", place, Quote(e.Column), Quote(e.Value), e.Problem)
}

// Quote shows text from a file in a message: short, on one line, and with
// control characters escaped.
func Quote(text string) string {
	const longest = 60
	if runes := []rune(text); len(runes) > longest {
		text = string(runes[:longest]) + "…"
	}
	return fmt.Sprintf("%q", text)
}

// Fold reduces a name to lower-case letters and digits, so that spellings
// which differ in case, spacing or punctuation compare equal. A break between
// two digits is kept: "1-23" and "12-3" are different ids.
func Fold(name string) string {
	var folded strings.Builder
	afterDigit, broken := false, false
	for _, r := range norm.NFKC.String(name) {
		digit := unicode.IsDigit(r)
		if !digit && !unicode.IsLetter(r) && !unicode.IsMark(r) && r != unicode.ReplacementChar {
			broken = true
			continue
		}
		if digit && afterDigit && broken {
			folded.WriteByte('-')
		}
		folded.WriteRune(unicode.ToLower(unicode.ToUpper(r)))
		afterDigit, broken = digit, false
	}
	if folded.Len() == 0 {
		return name
	}
	return folded.String()
}
