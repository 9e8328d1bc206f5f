package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

var delimiterNames = map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", '|': "bars", ' ': "spaces"}

// spacedHeader is how R's write.table begins a file by default.
var spacedHeader = regexp.MustCompile(`^"[^"\r\n]*"( "[^"\r\n]*")+[\r\n]`)

// R writes a quote in a cell as \" unless it is told to double it. These tell the two apart.
var (
	escapedLastQuote = regexp.MustCompile(`\\""[,;|\t\r\n]`)
	doubledQuote     = regexp.MustCompile(`[^\\\s"]""[^\s"]|\s""[^\s"]`)
)

// readText reads delimited text. open starts the bytes afresh on each call.
func (t *Table) readText(open func() io.Reader, options Options) error {
	decode, name, err := t.chooseEncoding(open, options.Encoding, true)
	if err != nil {
		return err
	}
	text := decode(open())
	head, err := io.ReadAll(io.LimitReader(text, 256<<10))
	if err != nil {
		return t.fault(0, err)
	}
	if isBinary(head) {
		return t.fault(0, errors.New("is not text, nor a format that lowbid reads; save it as CSV, Excel, Parquet or Stata .dta"))
	}
	delimiter, err := chooseDelimiter(head, options)
	if err != nil {
		return err
	}
	t.Format = fmt.Sprintf("%s text with %s", name, cmp.Or(delimiterNames[delimiter], Quote(string(rune(delimiter)))))
	if delimiter == ',' {
		t.usual = point
	}
	rows := newDelimitedReader(io.MultiReader(bytes.NewReader(head), text), delimiter)
	rows.escapes = delimiter == ' ' && !doubledQuote.Match(head) && bytes.Contains(head, []byte(`\"`)) || escapedLastQuote.Match(head)
	return t.fillFromSheet(peek(rows), options, true)
}

// isBinary looks for control characters in the first line. Later ones may be padding.
func isBinary(head []byte) bool {
	if end := bytes.IndexAny(head, "\r\n"); end > 8 {
		head = head[:end]
	}
	return bytes.ContainsFunc(head, func(r rune) bool { return r < '\t' })
}

// chooseDelimiter takes the one that reveals the most known column names and,
// among those, the most rows as wide as the header.
func chooseDelimiter(head []byte, options Options) (byte, error) {
	switch given := options.Delimiter; {
	case given == "tab" || given == `\t`:
		return '\t', nil
	case len(given) == 1 && given != `"` && given != "\n" && given != "\r":
		return given[0], nil
	case given != "":
		return 0, fmt.Errorf("--delimiter %s: give one ASCII character, or tab", Quote(given))
	}
	if rest, declared := bytes.CutPrefix(head, []byte("sep=")); declared && len(rest) > 1 && (rest[1] == '\n' || rest[1] == '\r') {
		return rest[0], nil
	}
	if spacedHeader.Match(head) {
		return ' ', nil
	}
	best, bestRank := byte(','), []int{0, 0, 0}
	for _, delimiter := range []byte(",;\t|") {
		rows := peek(newDelimitedReader(bytes.NewReader(head), delimiter))
		index, score := rows.findHeader(options.Known)
		if index < 0 || len(rows.held[index].cells) < 2 {
			continue
		}
		width, alike := len(rows.held[index].cells), 0
		for _, row := range rows.held {
			if len(row.cells) == width {
				alike++
			}
		}
		if rank := []int{score, alike, width}; slices.Compare(rank, bestRank) > 0 {
			best, bestRank = delimiter, rank
		}
	}
	return best, nil
}
