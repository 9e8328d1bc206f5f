package table

import (
	"slices"
	"strconv"
	"strings"
)

// takeHeader sets Header and Above from the first rows, and moves rows past
// them. It returns how many known names the header has, or -1 if there is no row.
func (t *Table) takeHeader(rows *peeked, known func(string) bool) int {
	first, score := rows.findHeader(known)
	if first < 0 {
		return -1
	}
	held, last := rows.held, first
	t.Header = headerOf(held[first].cells)
	// A header goes on where its cells are merged into the next row, or where
	// joining a neighbouring row reveals more names.
	for known != nil && last-first < mostHeaderRows-1 {
		if last+1 < len(held) && mayBeHeader(held[last+1].cells) {
			joined := joinHeaders(t.Header, ownTexts(held[last+1].cells), known)
			if n := countKnown(joined, known); n > score || continuesHeader(t.Header, held[last+1].cells, known) {
				t.Header, score, last = joined, n, last+1
				continue
			}
		}
		if first == 0 || !mayBeHeader(held[first-1].cells) {
			break
		}
		joined := joinHeaders(headerOf(held[first-1].cells), t.Header, known)
		if countKnown(joined, known) <= score {
			break
		}
		t.Header, score, first = joined, countKnown(joined, known), first-1
	}
	if known != nil && last+1 < len(held) && namesGroups(t.Header, held[last+1].cells, known) {
		last++
	}
	for _, title := range held[:first] {
		t.Skipped = append(t.Skipped, Skipped{title.line, "above the header"})
		texts := make([]string, len(title.cells))
		for i, c := range title.cells {
			if !c.merged {
				texts[i] = string(c.text)
			}
		}
		t.Above = append(t.Above, texts)
	}
	t.HeaderRows = make([][]string, 0, last-first+1)
	for _, row := range held[first : last+1] {
		t.HeaderRows = append(t.HeaderRows, ownTexts(row.cells))
	}
	rows.held = held[last+1:]
	return score
}

const mostHeaderRows = 4

func headerOf(cells []cell) []string {
	header := make([]string, len(cells))
	for i, c := range cells {
		header[i] = strings.Join(strings.Fields(string(c.text)), " ")
	}
	return header
}

// ownTexts is headerOf, less what was merged from the row above.
func ownTexts(cells []cell) []string {
	texts := headerOf(cells)
	for i, c := range cells {
		if c.merged {
			texts[i] = ""
		}
	}
	return texts
}

func mayBeHeader(cells []cell) bool {
	return !slices.ContainsFunc(cells, func(c cell) bool {
		_, err := strconv.ParseFloat(string(c.text), 64)
		return !c.merged && (c.typed && len(c.text) > 0 || err == nil)
	})
}

func continuesHeader(header []string, cells []cell, known func(string) bool) bool {
	for i, text := range headerOf(cells[:min(len(cells), len(header))]) {
		if cells[i].merged && text == header[i] && known(text) {
			return true
		}
	}
	return false
}

// namesGroups recognises a row that has text only under a header's repeated names, as the firms of a wide tab.
func namesGroups(header []string, cells []cell, known func(string) bool) bool {
	first := slices.IndexFunc(cells, func(c cell) bool { return len(c.text) > 0 && !c.merged })
	return first > 0 && first < len(header) && known(header[first]) && mayBeHeader(cells) &&
		slices.Contains(header[first+1:], header[first]) && trimCells(cells) > 1
}

func countKnown(header []string, known func(string) bool) int {
	names := map[string]bool{}
	for _, name := range header {
		if name != "" && known(name) {
			names[name] = true
		}
	}
	return len(names)
}

// joinHeaders names each column by both rows, or by the lower alone if only that
// is a known name. An upper cell spans the empty ones to its right.
func joinHeaders(upper, lower []string, known func(string) bool) []string {
	joined := make([]string, max(len(upper), len(lower)))
	copy(joined, upper)
	spanning := ""
	for i, below := range lower {
		if joined[i] != "" || below == "" {
			spanning = joined[i]
		}
		switch both := strings.TrimSpace(spanning + " " + below); {
		case below == "":
			spanning = ""
		case below == joined[i]:
		case known(below) && !known(both):
			joined[i] = below
		default:
			joined[i] = both
		}
	}
	return joined
}
