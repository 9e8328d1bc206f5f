package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/richardlehane/mscfb"
)

// An Excel 97–2003 workbook is a stream of records in a compound file, after
// Microsoft's [MS-XLS]. The first run of records describes the book, and one
// run follows for each sheet.
const (
	recordFormula     = 0x0006
	recordEnd         = 0x000a
	recordDate1904    = 0x0022
	recordPassword    = 0x002f
	recordContinue    = 0x003c
	recordSheet       = 0x0085
	recordShortRun    = 0x00bd // MulRk
	recordRichLabel   = 0x00d6
	recordCellFormat  = 0x00e0
	recordMerges      = 0x00e5
	recordStrings     = 0x00fc
	recordSharedLabel = 0x00fd
	recordNumber      = 0x0203
	recordLabel       = 0x0204
	recordBoolOrError = 0x0205
	recordFormulaText = 0x0207
	recordShortNumber = 0x027e // RK
	recordFormat      = 0x041e
	recordBegin       = 0x0809

	biff8 = 0x0600
)

var (
	errProtected     = errors.New("is a password-protected workbook; save it with no password")
	errOlderWorkbook = errors.New("is from Excel 95 or earlier; save it as .xlsx, or run: soffice --headless " +
		"--convert-to xlsx FILE")
)

func openOldWorkbook(content *io.SectionReader) (*book, error) {
	if content.Size() > maxOldWorkbook {
		return nil, errOldWorkbookTooLarge
	}
	stream, err := workbookStream(content)
	if err != nil {
		return nil, err
	}
	return parseOldWorkbook(stream)
}

// rationedSectors limits the directory, which the library reads in whole sectors,
// and for which it takes memory by the square of the depth.
type rationedSectors struct {
	io.ReaderAt
	left int
}

func (s *rationedSectors) ReadAt(p []byte, at int64) (int, error) {
	const smallestSector = 512
	if len(p) >= smallestSector {
		s.left -= len(p)
	}
	if s.left < 0 {
		return 0, errTooManyStreams
	}
	return s.ReaderAt.ReadAt(p, at)
}

func workbookStream(content *io.SectionReader) (stream []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library trusts some of the file's offsets
			err = damagedWorkbook(fmt.Errorf("%v", cause))
		}
	}()
	data := make([]byte, content.Size()+511) // some writers do not fill the last sector
	if _, err := content.ReadAt(data[:content.Size()], 0); err != nil {
		return nil, damagedWorkbook(err)
	}
	sectors := &rationedSectors{bytes.NewReader(data), maxOldDirectory}
	compound, err := mscfb.New(sectors)
	if sectors.left < 0 {
		return nil, errTooManyStreams
	} else if err != nil {
		return nil, damagedWorkbook(err)
	}
	sectors.left = math.MaxInt
	err = errors.New("is an Office file but not a workbook; save its table as .xlsx or CSV")
	for _, file := range compound.File {
		switch name := strings.ToLower(file.Name); {
		case len(file.Path) > 0:
		case name == "encryptedpackage":
			err = errProtected
		case name == "book":
			err = errOlderWorkbook
		case name == "workbook" && (file.Size < 0 || file.Size > content.Size()):
			return nil, damagedWorkbook(io.ErrUnexpectedEOF)
		case name == "workbook":
			stream = make([]byte, file.Size)
			if _, err := io.ReadFull(file, stream); err != nil {
				return nil, damagedWorkbook(err)
			}
			return stream, nil
		}
	}
	return nil, err
}

func parseOldWorkbook(stream []byte) (*book, error) {
	b := &book{format: "Excel 97–2003 workbook"}
	b.rows = func(entry sheetEntry) (rowReader, error) {
		end := int64(len(stream)) // sheets do not overlap, so no record is read for each of many
		for _, other := range b.sheets {
			if other != entry && other.offset >= entry.offset {
				end = min(end, other.offset)
			}
		}
		return b.readOldSheet(stream[min(entry.offset, end):end])
	}
	r := &records{rest: stream}
	if r.next() != recordBegin {
		return nil, damagedWorkbook(errors.New("no first record"))
	}
	if r.number(2) != biff8 {
		return nil, errOlderWorkbook
	}
	custom := map[int]numberStyle{}
	var formats []int
	for kind := r.next(); kind != recordEnd && !r.damaged; kind = r.next() {
		switch kind {
		case recordPassword:
			return nil, errProtected
		case recordDate1904:
			b.from1904 = r.number(2) == 1
		case recordFormat:
			id := int(r.number(2))
			custom[id] = styleOfCode(string(r.text(r.number(2))))
		case recordCellFormat:
			r.skip(2)
			formats = append(formats, int(r.number(2)))
		case recordSheet:
			if b.addOldSheet(r); len(b.sheets) > maxSheets {
				return nil, errTooManySheets
			}
		case recordStrings:
			r.skip(8) // the counts, which some writers get wrong
			for r.more() {
				if len(b.strings) == maxOldCells {
					return nil, errTooManyCells
				}
				b.strings = append(b.strings, r.text(r.number(2)))
			}
		}
	}
	for _, id := range formats {
		b.addStyle(id, custom)
	}
	if r.damaged || len(b.sheets) == 0 {
		return nil, damagedWorkbook(io.ErrUnexpectedEOF)
	}
	return b, nil
}

func (b *book) addOldSheet(r *records) {
	entry := sheetEntry{offset: int64(r.number(4)), part: strconv.Itoa(len(b.sheets))}
	if r.number(1)&3 != 0 {
		entry.State = "hidden"
	}
	isWorksheet := r.number(1) == 0
	if entry.Name = string(r.text(r.number(1))); isWorksheet {
		b.sheets = append(b.sheets, entry)
	}
}
