package bids

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

var (
	idInTitle = regexp.MustCompile(`(?i)\b(?:solicitation|contract|proposal|tender|project|job|bid|itb|ifb|rfb)` +
		`(?: ?(?:number|no\b|id\b|#)[\s.:#]*|:\s*)(\S*\d\S*)`)
	dateInTitle = regexp.MustCompile(`\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}|[A-Z][a-z]+ \d\d?, \d{4}`)
)

// titleID names a tab's auction by the number in its titles, or else by its file.
// Sheets that give no number are one auction if they have the same titles and firms.
func (r *reader) titleID(t *table.Table, firms []string) string {
	var titles []string
	for _, row := range t.Above {
		if parts := idInTitle.FindStringSubmatch(tidy(strings.Join(row, " "))); parts != nil {
			return strings.TrimRight(parts[1], ".,;")
		}
		if len(row) > 0 && !headingWord.MatchString(row[0]) {
			titles = append(titles, row[0])
		}
	}
	id := strings.TrimSuffix(filepath.Base(cmp.Or(t.Path, "1")), ".gz")
	id = strings.TrimSuffix(id, filepath.Ext(id))
	content := strings.Join(append(titles, slices.Sorted(slices.Values(firms))...), "\n")
	if first, known := r.wideSheets[t.Path]; known && first != content {
		return id + "/" + t.Sheet
	}
	r.wideSheets[t.Path] = content
	return id
}

func titleDate(t *table.Table) string {
	for _, row := range t.Above {
		if date := dateInTitle.FindString(strings.Join(row, " ")); date != "" {
			return date
		}
	}
	return ""
}
