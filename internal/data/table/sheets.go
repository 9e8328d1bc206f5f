package table

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// book is what the old and the new Excel workbook share, less the cells of its sheets.
type book struct {
	format   string
	sheets   []sheetEntry
	strings  [][]byte
	styles   []numberStyle
	from1904 bool
	rows     func(sheetEntry) (rowReader, error)
}

type sheetEntry struct {
	Name     string `xml:"name,attr"`
	State    string `xml:"state,attr"`
	Relation string `xml:"id,attr"`
	part     string // in an .xlsx file; in an .xls file, the sheet's number
	offset   int64  // in an .xls file
}

func damagedWorkbook(cause error) error {
	return fmt.Errorf("the workbook is damaged or cut short (%s); fetch it again, or open it in a spreadsheet and "+
		"save it anew", Quote(cause.Error()))
}

// readSheets visits the sheets that Options.Sheet chooses. t is their template.
func (t *Table) readSheets(
	open func(*io.SectionReader) (*book, error), content *io.SectionReader, options Options, visit func(*Table) error,
) error {
	b, err := open(content)
	if err != nil {
		return t.fault(0, err)
	}
	chosen, err := b.choose(t, options)
	if err != nil {
		return t.fault(0, err)
	}
	for i, entry := range chosen {
		sheet := *t
		sheet.Format = b.format
		if len(b.sheets) > 1 {
			sheet.Sheet = strings.Join(strings.Fields(entry.Name), " ")
			sheet.Source += "[" + sheet.Sheet + "]"
			if i == 0 && len(chosen) < len(b.sheets) && (options.Sheet == "" || options.Sheet == "*") {
				sheet.Notes = []string{fmt.Sprintf("Of the sheets %s of %s, only %s seemed to hold the data; "+
					"--sheet chooses another.",
					sheetNames(b.sheets), t.Source, sheetNames(chosen))}
			}
		}
		rows, err := b.rows(entry)
		if err != nil {
			return sheet.fault(0, err)
		}
		if err := sheet.fillFromSheet(peek(rows), options, false); err != nil {
			return err
		}
		if err := visit(&sheet); err != nil {
			return err
		}
	}
	return nil
}

func (b *book) choose(template *Table, options Options) ([]sheetEntry, error) {
	if name := options.Sheet; name != "" && name != "*" {
		i := slices.IndexFunc(b.sheets, func(s sheetEntry) bool {
			return strings.EqualFold(strings.TrimSpace(s.Name), strings.TrimSpace(name))
		})
		if number, err := strconv.Atoi(name); i < 0 && err == nil && number <= len(b.sheets) {
			i = number - 1
		}
		if i < 0 {
			return nil, fmt.Errorf("has no sheet %s; give --sheet one of %s", Quote(name), sheetNames(b.sheets))
		}
		return b.sheets[i : i+1], nil
	}
	if len(b.sheets) == 1 {
		return b.sheets, nil
	}
	var suitable []sheetEntry
	closest, closestScore, pooled := 0, -1, true
	for i, entry := range b.sheets {
		if entry.State != "" && entry.State != "visible" {
			continue
		}
		rows, err := b.rows(entry)
		if err != nil {
			return nil, err
		}
		sheet := *template
		score := sheet.takeHeader(peek(rows), options.Known)
		if score > closestScore {
			closest, closestScore = i, score
		}
		if score >= 0 && (options.Suits == nil || options.Suits(&sheet)) {
			pooled = pooled && options.Pools != nil && options.Pools(&sheet)
			suitable = append(suitable, entry)
		}
	}
	switch {
	case len(suitable) == 0:
		return b.sheets[closest : closest+1], nil // reading it will say what it lacks
	case len(suitable) > 1 && options.Sheet == "" && !pooled:
		return nil, fmt.Errorf("sheets %s could each hold the data; choose one with --sheet, or all with --sheet '*'",
			sheetNames(suitable))
	}
	return suitable, nil
}

func sheetNames(sheets []sheetEntry) string {
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = Quote(s.Name)
	}
	return strings.Join(names, ", ")
}

// numberStyle is what a cell's format adds to the meaning of its number.
type numberStyle struct {
	date  bool
	width int // pad with zeros to this, as for ids such as 0042
}

// literalInFormat matches what a number format prints as it is, and its colours.
var literalInFormat = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i)general`)

func styleOfCode(code string) numberStyle {
	bare := strings.ToLower(literalInFormat.ReplaceAllString(code, ""))
	style := numberStyle{date: strings.ContainsAny(bare, "yd") && !strings.ContainsAny(bare, "#0")}
	if strings.Trim(code, "0") == "" {
		style.width = min(len(code), 64)
	}
	return style
}

// addStyle adds a cell format by the id of its number format: the file's own, or a built-in one.
func (b *book) addStyle(id int, custom map[int]numberStyle) {
	style, isCustom := custom[id]
	if !isCustom { // the built-in dates, Western and East Asian
		style.date = id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58
	}
	b.styles = append(b.styles, style)
}

func (b *book) style(index int) numberStyle {
	if index < len(b.styles) {
		return b.styles[index]
	}
	return numberStyle{}
}

// numberCell writes a stored number in its shortest form, so that an id reads
// the same as in any other format.
func (b *book) numberCell(value float64, style numberStyle) cell {
	if style.date && value >= 0 && value < 3e6 {
		const unixDay = 25569 // 1970-01-01; Excel's false leap day of 1900 is ignored
		if value -= unixDay; b.from1904 {
			value += 1462
		}
		return timeCell(time.Unix(int64(math.Round(value*secondsPerDay)), 0))
	}
	return style.pad(floatCell(value, 64).text)
}

func (s numberStyle) pad(number []byte) cell {
	if len(number) < s.width && len(number) > 0 && !bytes.ContainsAny(number, "-.") {
		number = append(bytes.Repeat([]byte{'0'}, s.width-len(number)), number...)
	}
	return cell{text: number, typed: true}
}
