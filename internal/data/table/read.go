package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// What messages call the sources that have no path.
const (
	stdinName     = "standard input"
	simulatedName = "the simulated data"
)

// Read passes each table of a file to visit: one, unless Options.Sheet asks
// for all sheets. The format is told from the content, not from the name.
func Read(path string, options Options, visit func(*Table) error) error {
	if held, ok := inMemory.Load(path); ok {
		data := held.([]byte)
		return read(simulatedName, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), options, visit)
	}
	file, source := os.Stdin, stdinName
	if path != Stdin {
		var err error
		if file, err = os.Open(path); err != nil {
			return pathFault(path, err)
		}
		defer func() { _ = file.Close() }() // only read from
		source = path
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && path != Stdin {
		return read(source, io.NewSectionReader(file, 0, info.Size()), options, visit)
	}
	content, err := hold(file)
	if err != nil {
		return pathFault(source, err)
	}
	return read(source, content, options, visit)
}

// hold keeps a stream in memory, since every format is read more than once.
func hold(stream io.Reader) (*io.SectionReader, error) {
	data, err := io.ReadAll(&cappedReader{stream, maxUnpacked})
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), err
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
	packed := strings.HasPrefix(head, "\x1f\x8b")
	if packed {
		raw := open
		open = func() io.Reader { return gunzip(raw()) }
		head = readHead(open())
	}
	if advice := refusal(head); advice != "" {
		return t.fault(0, errors.New(advice))
	}
	isWorkbook, isParquet := strings.HasPrefix(head, "PK\x03\x04"), strings.HasPrefix(head, "PAR1")
	if packed && (isWorkbook || isParquet || isStata(head)) {
		if content, err = hold(open()); err != nil {
			return t.fault(0, err)
		}
	}
	switch {
	case isWorkbook:
		return t.readWorkbook(content, options, visit)
	case isParquet:
		err = t.readParquet(content, options)
	case isStata(head):
		err = t.readStata(content, options)
	default:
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
	case starts("\xd0\xcf\x11\xe0"):
		return "is an old Excel (.xls) or a password-protected workbook; save it as .xlsx with no password, or run: soffice --headless --convert-to xlsx FILE"
	case starts("RDX2", "RDX3", "RDA2", "RDA3"):
		return `is an R workspace; convert it in R: name <- load("FILE"); write.csv(get(name[1]), "bids.csv", row.names = FALSE)`
	case starts("X\n\x00\x00\x00", "A\n2\n", "A\n3\n"):
		return `is an R file; convert it in R: write.csv(readRDS("FILE"), "bids.csv", row.names = FALSE)`
	case starts("\xfd7zXZ", "\x28\xb5\x2f\xfd") || starts("BZh") && strings.Contains(head, "1AY&SY"):
		return "is packed with xz, bzip2 or zstd; unpack it first or, if it is an R file, load it in R and save it with write.csv"
	case starts("%PDF"):
		return "is a PDF; ask the agency for the spreadsheet, or export its tables to CSV"
	case strings.HasPrefix(markup, "<!doctype html") || strings.HasPrefix(markup, "<html") ||
		strings.HasPrefix(markup, "<table") || strings.HasPrefix(markup, "<?xml"):
		return "is a web page or XML, whatever its name; open it in a spreadsheet and save it as .xlsx or CSV"
	}
	return ""
}
