package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
)

// workbook is an .xlsx file (ECMA-376).
type workbook struct {
	book
	archive *zip.Reader
}

func openWorkbook(content *io.SectionReader) (*book, error) {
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
	w.format = "Excel workbook"
	w.rows = func(entry sheetEntry) (rowReader, error) {
		data, err := w.part(entry.part)
		return w.newSheetReader(data), err
	}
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
	return &w.book, w.load(roots[main].Target)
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
	if len(index.Sheets) > maxSheets {
		return errTooManySheets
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
	var data bytes.Buffer
	const mostRatio = 1032 // of deflate, so that a false size claims no memory
	data.Grow(int(min(file.UncompressedSize64, mostRatio*file.CompressedSize64)) + bytes.MinRead)
	_, err = data.ReadFrom(in)
	if err = cmp.Or(err, in.Close()); err != nil {
		return nil, damagedWorkbook(err)
	}
	return data.Bytes(), nil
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
		custom[format.ID] = styleOfCode(format.Code)
	}
	for _, cell := range styles.Cells {
		w.addStyle(cell.Format, custom)
	}
	return nil
}
