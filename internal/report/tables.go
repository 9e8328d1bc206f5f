package report

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// valueCount is the most numbers that a cell of the column has.
func (t *Table) valueCount(column int) (n int) {
	for _, row := range t.Rows {
		n = max(n, len(row[column].Values))
	}
	return n
}

func (t *Table) check() error {
	for _, row := range t.Rows {
		if len(row) != len(t.Columns) {
			return fmt.Errorf("table %q has a row of %d cells under %d columns", t.Name, len(row), len(t.Columns))
		}
		if slices.ContainsFunc(row, func(c Cell) bool { return len(c.Values) == 2 || len(c.Values) > 3 }) {
			return fmt.Errorf("table %q has a cell that is neither a number nor an interval", t.Name)
		}
	}
	return nil
}

// CSV writes the table at full precision. A cell with an interval takes three columns.
func (t *Table) CSV() []byte {
	records := make([][]string, 1+len(t.Rows))
	for j, column := range t.Columns {
		for k, suffix := range []string{"", " low", " high"}[:max(1, t.valueCount(j))] {
			records[0] = append(records[0], CSVText(column.Name+suffix))
			for i, row := range t.Rows {
				var field string
				if c := row[j]; k < len(c.Values) {
					field = CSVNumber(c.Values[k])
				} else if k == 0 {
					field = CSVText(c.Text)
				}
				records[i+1] = append(records[i+1], field)
			}
		}
	}
	var out bytes.Buffer
	_ = csv.NewWriter(&out).WriteAll(records) // a buffer takes every write
	return out.Bytes()
}

// CSVNumber writes a number with all its bits, and NaN as nothing.
func CSVNumber(x float64) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return ""
	case size >= 1e-4 && size < 1e15:
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strings.TrimPrefix(strconv.FormatFloat(x, 'g', -1, 64), "+")
}

// shown is the header and the rows as a reader sees them, and the place in Rows of each line but the first.
func (t *Table) shown() (lines [][]string, rows []int) {
	lines, rows = [][]string{nil}, []int{-1}
	for _, column := range t.Columns {
		lines[0] = append(lines[0], column.Name)
	}
	for i, row := range t.Rows {
		values, beneath := make([]string, len(row)), make([]string, len(row))
		for j, cell := range row {
			values[j], beneath[j] = cell.show(t.Columns[j].Format)
			if !t.Stacked {
				values[j], beneath[j] = strings.TrimSpace(values[j]+" "+beneath[j]), ""
			}
		}
		lines, rows = append(lines, values), append(rows, i)
		if slices.ContainsFunc(beneath, func(bounds string) bool { return bounds != "" }) {
			lines, rows = append(lines, beneath), append(rows, i)
		}
	}
	return lines, rows
}

// LaTeX is a bare tabular, so that a paper can give it its own float and caption.
func (t *Table) LaTeX() []byte {
	var out bytes.Buffer
	fmt.Fprintf(&out, "%% %s\n%% Needs \\usepackage{booktabs}.\n\\begin{tabular}{", TerminalText(t.Title+". "+t.Caption))
	for j := range t.Columns {
		out.WriteByte("lr"[min(1, t.valueCount(j))])
	}
	out.WriteString("}\n\\toprule\n")
	lines, rows := t.shown()
	for i, cells := range lines {
		for j := range cells {
			if cells[j] = LaTeXText(cells[j]); i > 0 && len(t.Rows[rows[i]][j].Values) > 0 {
				cells[j] = strings.ReplaceAll(cells[j], "-", "$-$")
			}
		}
		out.WriteString(strings.Join(cells, " & ") + " \\\\\n")
		if i == 0 {
			out.WriteString("\\midrule\n")
		}
	}
	out.WriteString("\\bottomrule\n\\end{tabular}\n")
	return out.Bytes()
}

// Terminal lays the table out in columns, without its title and caption.
func (t *Table) Terminal() string {
	lines, _ := t.shown()
	for j := range t.Columns {
		widest := 0
		for _, cells := range lines {
			cells[j] = TerminalText(cells[j])
			widest = max(widest, terminalWidth(cells[j]))
		}
		numeric := t.valueCount(j) > 0
		for _, cells := range lines {
			if padding := strings.Repeat(" ", widest-terminalWidth(cells[j])); numeric {
				cells[j] = padding + cells[j]
			} else {
				cells[j] += padding
			}
		}
	}
	var out strings.Builder
	for _, cells := range lines {
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return out.String()
}

func terminalWidth(text string) (n int) {
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n++
		}
		n++
	}
	return n
}
