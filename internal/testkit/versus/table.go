package versus

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"
)

var heading = []string{"Work", "Baseline", "Ours", "Theirs", "Our accuracy", "Their accuracy", "Ratio", "Target", "Result"}

func (r Row) cells() []string {
	ratio, target, result := "", "", r.Absent
	if r.Target > 0 {
		target = Figure(r.Target) + "×"
	}
	if r.Absent == "" {
		ratio = Figure(r.Ratio()) + "×"
		if r.Target > 0 {
			result = "NOT MET"
			if r.Ratio() >= r.Target {
				result = "met"
			}
		}
	}
	return []string{r.Work, r.Baseline, r.Unit.format(r.Ours), r.Unit.format(r.Theirs), r.OurAccuracy, r.TheirAccuracy, ratio, target, result}
}

func (r Row) String() string { return strings.Join(r.cells(), " | ") }

func (u Unit) format(x float64) string {
	switch {
	case x == 0:
		return ""
	case u == ESSPerCoreSecond:
		return Figure(x) + " " + string(u)
	case x < 1e-3:
		return Figure(x*1e6) + " µs " + string(u)
	case x < 1:
		return Figure(x*1e3) + " ms " + string(u)
	}
	return Figure(x) + " s " + string(u)
}

// Figure formats x with three significant digits and no exponent.
func Figure(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64) // what FormatFloat writes parses
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Table returns the rows that Record wrote as a Markdown table.
func Table(rows io.Reader) (string, error) {
	lines := [][]string{heading}
	for decoder := json.NewDecoder(rows); decoder.More(); {
		var row Row
		if err := decoder.Decode(&row); err != nil {
			return "", fmt.Errorf("row %d: %w", len(lines), err)
		}
		lines = append(lines, row.cells())
	}
	return Markdown(lines), nil
}

// Markdown aligns lines of cells, the first of which is the heading.
func Markdown(lines [][]string) string {
	widths := make([]int, len(lines[0]))
	for _, line := range lines {
		for i, cell := range line {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for n, line := range lines {
		for i, cell := range line {
			fmt.Fprintf(&text, "| %-*s ", widths[i], cell)
		}
		text.WriteString("|\n")
		if n == 0 {
			for _, width := range widths {
				text.WriteString("|" + strings.Repeat("-", width+2))
			}
			text.WriteString("|\n")
		}
	}
	return text.String()
}
