package table

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
)

// What messages call the sources that have no path.
const (
	stdinName     = "standard input"
	simulatedName = "the simulated data"
)

// Source is a file or a stream that can be read more than once.
type Source struct {
	Name    string // for messages
	content *io.SectionReader
	release func()
}

// Open opens a file, or "-" for standard input.
func Open(path string) (*Source, error) {
	if held, ok := inMemory.Load(path); ok {
		data := held.([]byte)
		return &Source{simulatedName, (&spool{memory: data, size: int64(len(data))}).content(), func() {}}, nil
	}
	file, s := os.Stdin, &Source{Name: stdinName, release: func() {}}
	if path != Stdin {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, pathFault(path, err)
		}
		s.Name, s.release = path, func() { _ = file.Close() } // only read from
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		if at, err := file.Seek(0, io.SeekCurrent); err == nil {
			s.content = io.NewSectionReader(file, at, info.Size()-at)
			return s, nil
		}
	}
	defer s.release()
	held := new(spool)
	if err := held.take(file); err != nil {
		held.close()
		return nil, &Error{Source: s.Name, Problem: err.Error()}
	}
	return &Source{s.Name, held.content(), held.close}, nil
}

// IsStream reports whether opening a path again would not give its content again.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return path == Stdin || err == nil && !info.Mode().IsRegular()
}

// Close frees what the source holds.
func (s *Source) Close() { s.release() }

// Read passes each table to visit: one, unless several of a workbook's sheets
// are chosen. The format is told from the content, not from the name.
func (s *Source) Read(options Options, visit func(*Table) error) error {
	return read(s.Name, s.content, options, visit)
}

// Read opens a source and reads it once.
func Read(path string, options Options, visit func(*Table) error) error {
	s, err := Open(path)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Read(options, visit)
}

type fileFormat int

const (
	textFormat fileFormat = iota
	jsonFormat
	gzipFormat
	workbookFormat
	oldWorkbookFormat
	parquetFormat
	stataFormat
)

func formatOf(head string) fileFormat {
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		return gzipFormat
	case strings.HasPrefix(head, "PK\x03\x04"):
		return workbookFormat
	case strings.HasPrefix(head, "\xd0\xcf\x11\xe0"):
		return oldWorkbookFormat
	case strings.HasPrefix(head, "PAR1"):
		return parquetFormat
	case isStata(head):
		return stataFormat
	case isJSON(head):
		return jsonFormat
	}
	return textFormat
}

func read(source string, content *io.SectionReader, options Options, visit func(*Table) error) error {
	t, err := newTable(source, options)
	if err != nil {
		return err
	}
	if source != stdinName && source != simulatedName {
		t.Path = source
	}
	if content.Size() > maxUnpacked {
		return t.fault(0, errTooLarge)
	}
	open := func() io.Reader { return io.NewSectionReader(content, 0, content.Size()) }
	head := readHead(open())
	packed := formatOf(head) == gzipFormat
	if packed {
		raw := open
		open = func() io.Reader { return gunzip(raw()) }
		head = readHead(open())
	}
	if advice := refusal(head); advice != "" {
		return t.fault(0, errors.New(advice))
	}
	format := formatOf(head)
	if packed && format >= workbookFormat { // these are not read from start to end
		unpacked := new(spool)
		defer unpacked.close()
		if err := unpacked.take(open()); err != nil {
			return t.fault(0, err)
		}
		content = unpacked.content()
	}
	switch format {
	case workbookFormat:
		return t.readSheets(openWorkbook, content, options, visit)
	case oldWorkbookFormat:
		return t.readSheets(openOldWorkbook, content, options, visit)
	case parquetFormat:
		err = t.readParquet(content, options)
	case stataFormat:
		err = t.readStata(content, options)
	case jsonFormat:
		err = t.readOpenContracting(open, options)
	case textFormat, gzipFormat:
		err = t.readText(open, options)
	}
	if err != nil {
		return err
	}
	return visit(t)
}

func newTable(source string, options Options) (*Table, error) {
	t := &Table{Source: source, missing: options.Missing}
	switch strings.ToLower(options.Decimal) {
	case "":
	case "point", "dot", ".":
		t.decimal = point
	case "comma", ",":
		t.decimal = comma
	default:
		return nil, fmt.Errorf("--decimal %s: give point or comma", Quote(options.Decimal))
	}
	if options.Encoding != "" {
		if _, err := lookupEncoding(options.Encoding); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// readHead returns the first bytes. A read error comes again with the rest.
func readHead(in io.Reader) string {
	head, _ := io.ReadAll(io.LimitReader(in, 256))
	return string(head)
}

// gunzipper unpacks within the size limit, and words its errors for the user.
type gunzipper struct {
	packed   io.Reader
	unpacked *gzip.Reader
}

func gunzip(packed io.Reader) io.Reader {
	return &cappedReader{&gunzipper{packed: packed}, maxUnpacked}
}

func (g *gunzipper) Read(p []byte) (n int, err error) {
	if g.unpacked == nil {
		g.unpacked, err = gzip.NewReader(g.packed)
	}
	if err == nil {
		n, err = g.unpacked.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip data are damaged or cut short (%w); fetch the file again", err)
	}
	return n, err
}

var wrappedJSON = regexp.MustCompile("^((```|//|#|/\\*).*\\s+)+(\\[\\s*)?\\{\\s*\"")

// refusal says how to convert a format that is recognised but not read.
func refusal(head string) string {
	starts := func(prefixes ...string) bool {
		for _, prefix := range prefixes {
			if strings.HasPrefix(head, prefix) {
				return true
			}
		}
		return false
	}
	markup := strings.ToLower(strings.TrimLeft(head, "\xef\xbb\xbf \r\n\t"))
	switch {
	case starts("\x09\x00\x04\x00", "\x09\x02\x06\x00", "\x09\x04\x06\x00"):
		return errOlderWorkbook.Error()
	case starts("RDX2", "RDX3", "RDA2", "RDA3"):
		return `is an R workspace; convert it in R: name <- load("FILE"); write.csv(get(name[1]), "bids.csv", row.names = FALSE)`
	case starts("X\n\x00\x00\x00", "A\n2\n", "A\n3\n"):
		return `is an R file; convert it in R: write.csv(readRDS("FILE"), "bids.csv", row.names = FALSE)`
	case starts("\xfd7zXZ", "\x28\xb5\x2f\xfd") || starts("BZh") && strings.Contains(head, "1AY&SY"):
		return "is packed with xz, bzip2 or zstd; unpack it first or, if it is an R file, load it in R and save it with write.csv"
	case wrappedJSON.MatchString(markup):
		return "is JSON after a comment or a code fence, which JSON does not allow; remove those lines"
	case starts("%PDF"):
		return "is a PDF; ask the agency for the spreadsheet, or export its tables to CSV"
	case strings.HasPrefix(markup, "<!doctype html") || strings.HasPrefix(markup, "<html") ||
		strings.HasPrefix(markup, "<table") || strings.HasPrefix(markup, "<?xml"):
		return "is a web page or XML, whatever its name; open it in a spreadsheet and save it as .xlsx or CSV"
	}
	return ""
}
