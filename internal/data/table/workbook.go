package table

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// workbook is an .xlsx file (ECMA-376), less the cells of its sheets.
type workbook struct {
	archive  *zip.Reader
	sheets   []sheetEntry
	strings  [][]byte
	styles   []numberStyle
	from1904 bool
}

type sheetEntry struct {
	Name     string `xml:"name,attr"`
	State    string `xml:"state,attr"`
	Relation string `xml:"id,attr"`
	part     string
}

// numberStyle is what a cell's format adds to the meaning of its number.
type numberStyle struct {
	date  bool
	width int // pad with zeros to this, as for ids such as 0042
}

func damagedWorkbook(cause error) error {
	return fmt.Errorf("the workbook is damaged or cut short (%s); fetch it again, or open it in a spreadsheet and save it anew", Quote(cause.Error()))
}

// readWorkbook visits the sheets that Options.Sheet chooses. t is their template.
func (t *Table) readWorkbook(content *io.SectionReader, options Options, visit func(*Table) error) error {
	book, err := openWorkbook(content)
	if err != nil {
		return t.fault(0, err)
	}
	chosen, err := book.choose(options)
	if err != nil {
		return t.fault(0, err)
	}
	for i, entry := range chosen {
		sheet := *t
		sheet.Format = "Excel workbook"
		if len(book.sheets) > 1 {
			sheet.Source += "[" + strings.Join(strings.Fields(entry.Name), " ") + "]"
			if i == 0 && len(chosen) < len(book.sheets) && (options.Sheet == "" || options.Sheet == "*") {
				sheet.Notes = []string{fmt.Sprintf("Of the sheets %s of %s, only %s seemed to hold the data; --sheet chooses another.",
					sheetNames(book.sheets), t.Source, sheetNames(chosen))}
			}
		}
		rows, err := book.rows(entry)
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

func openWorkbook(content *io.SectionReader) (*workbook, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	var total uint64
	for _, file := range archive.File {
		// archive/zip fails on a part that is longer than it declares.
		if total += min(file.UncompressedSize64, maxUnpacked+1); total > maxUnpacked {
			return nil, errTooLarge
		}
	}
	w := &workbook{archive: archive}
	roots, err := w.relations("")
	main := slices.IndexFunc(roots, func(r relation) bool { return path.Base(r.Type) == "officeDocument" })
	if w.find("_rels/.rels") == nil || main >= 0 && path.Base(roots[main].Target) != "workbook.xml" {
		return nil, errors.New("is a zip archive but not an .xlsx workbook; unpack it or, if it is a spreadsheet (.ods, .xlsb), save it as .xlsx")
	}
	if err != nil {
		return nil, err
	}
	if main < 0 {
		return nil, damagedWorkbook(errors.New("no main part"))
	}
	return w, w.load(roots[main].Target)
}

func (w *workbook) load(main string) error {
	var index struct {
		Properties struct {
			Date1904 string `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []sheetEntry `xml:"sheets>sheet"`
	}
	if err := w.decode(main, &index); err != nil {
		return err
	}
	w.from1904, _ = strconv.ParseBool(index.Properties.Date1904) // false if absent
	relations, err := w.relations(main)
	if err != nil {
		return err
	}
	for _, r := range relations {
		switch path.Base(r.Type) {
		case "sharedStrings":
			err = w.loadStrings(r.Target)
		case "styles":
			err = w.loadStyles(r.Target)
		case "worksheet":
			if i := slices.IndexFunc(index.Sheets, func(s sheetEntry) bool { return s.Relation == r.ID }); i >= 0 {
				index.Sheets[i].part = r.Target
			}
		}
		if err != nil {
			return err
		}
	}
	if w.sheets = slices.DeleteFunc(index.Sheets, func(s sheetEntry) bool { return s.part == "" }); len(w.sheets) == 0 {
		return damagedWorkbook(errors.New("no sheet"))
	}
	return nil
}

type relation struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// relations returns what a part refers to, by paths from the archive's root.
func (w *workbook) relations(part string) ([]relation, error) {
	var list struct {
		Relations []relation `xml:"Relationship"`
	}
	folder, name := path.Split(part)
	err := w.decode(folder+"_rels/"+name+".rels", &list)
	for i, r := range list.Relations {
		target, absolute := strings.CutPrefix(r.Target, "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		list.Relations[i].Target = target
	}
	return list.Relations, err
}

func (w *workbook) find(name string) *zip.File {
	for _, file := range w.archive.File {
		if strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), name) {
			return file
		}
	}
	return nil
}

func (w *workbook) part(name string) ([]byte, error) {
	file := w.find(name)
	if file == nil {
		return nil, damagedWorkbook(fmt.Errorf("no part %s", name))
	}
	if file.UncompressedSize64 > maxSheet {
		return nil, errSheetTooLarge
	}
	in, err := file.Open()
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	data, err := io.ReadAll(in)
	if err = cmp.Or(err, in.Close()); err != nil {
		return nil, damagedWorkbook(err)
	}
	return data, nil
}

func (w *workbook) decode(name string, into any) error {
	data, err := w.part(name)
	if err != nil {
		return err
	}
	if err := xml.Unmarshal(data, into); err != nil {
		return damagedWorkbook(err)
	}
	return nil
}

func (w *workbook) loadStrings(name string) error {
	if w.find(name) == nil {
		return nil // some writers list the part though they have no strings to put in it
	}
	data, err := w.part(name)
	for x := (xmlScanner{rest: data}); x.scan(); {
		if x.opens("si") {
			if len(w.strings) == maxRows {
				return errSheetTooLarge
			}
			w.strings = append(w.strings, x.appendRichText(nil, "si"))
		}
	}
	return err
}

// literalInFormat matches what a number format prints as it is, and its colours.
var literalInFormat = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i)general`)

func (w *workbook) loadStyles(name string) error {
	var styles struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := w.decode(name, &styles); err != nil {
		return err
	}
	custom := map[int]numberStyle{}
	for _, format := range styles.Formats {
		code := strings.ToLower(literalInFormat.ReplaceAllString(format.Code, ""))
		style := numberStyle{date: strings.ContainsAny(code, "yd") && !strings.ContainsAny(code, "#0")}
		if strings.Trim(format.Code, "0") == "" {
			style.width = min(len(format.Code), 64)
		}
		custom[format.ID] = style
	}
	for _, cell := range styles.Cells {
		style, isCustom := custom[cell.Format]
		if id := cell.Format; !isCustom { // the built-in dates, Western and East Asian
			style.date = id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58
		}
		w.styles = append(w.styles, style)
	}
	return nil
}

func (w *workbook) choose(options Options) ([]sheetEntry, error) {
	if name := options.Sheet; name != "" && name != "*" {
		i := slices.IndexFunc(w.sheets, func(s sheetEntry) bool { return strings.EqualFold(strings.TrimSpace(s.Name), strings.TrimSpace(name)) })
		if number, err := strconv.Atoi(name); i < 0 && err == nil && number <= len(w.sheets) {
			i = number - 1
		}
		if i < 0 {
			return nil, fmt.Errorf("has no sheet %s; give --sheet one of %s", Quote(name), sheetNames(w.sheets))
		}
		return w.sheets[i : i+1], nil
	}
	if len(w.sheets) == 1 {
		return w.sheets, nil
	}
	var suitable []sheetEntry
	closest, closestScore := 0, -1
	for i, entry := range w.sheets {
		if entry.State != "" && entry.State != "visible" {
			continue
		}
		rows, err := w.rows(entry)
		if err != nil {
			return nil, err
		}
		first := peek(rows)
		index, score := first.findHeader(options.Known)
		if index >= 0 && score > closestScore {
			closest, closestScore = i, score
		}
		if index >= 0 && (options.Suits == nil || options.Suits(headerOf(first.held[index].cells))) {
			suitable = append(suitable, entry)
		}
	}
	switch {
	case len(suitable) == 0:
		return w.sheets[closest : closest+1], nil // reading it will say what it lacks
	case len(suitable) > 1 && options.Sheet == "":
		return nil, fmt.Errorf("sheets %s could each hold the data; choose one with --sheet, or all with --sheet '*'", sheetNames(suitable))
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
