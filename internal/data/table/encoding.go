package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const encodingRemedy = "name its encoding with --encoding, such as windows-1252 (Western), windows-1251 (Cyrillic) or shift_jis (Japanese)"

var byteOrderMarks = []struct {
	mark, name string
	encoding   encoding.Encoding
}{
	{"\xef\xbb\xbf", "UTF-8", unicode.UTF8BOM},
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	{"\xff\xfe", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
	{"\xfe\xff", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
}

func lookupEncoding(name string) (encoding.Encoding, error) {
	label := strings.ToLower(name)
	switch label {
	case "cp932", "shift-jis", "shiftjis":
		label = "shift_jis"
	case "latin-1":
		label = "latin1"
	case "mac-roman", "macroman", "mac_roman":
		label = "macintosh"
	}
	if found, err := htmlindex.Get(label); err == nil {
		return found, nil
	}
	if found, err := ianaindex.IANA.Encoding(label); err == nil && found != nil {
		return found, nil
	}
	return nil, fmt.Errorf("--encoding %s is unknown; try utf-8, windows-1252, windows-1251, koi8-r, shift_jis or euc-jp", Quote(name))
}

// chooseEncoding believes a byte-order mark first and valid UTF-8 second, so
// that --encoding serves a folder in which only some files need it.
func (t *Table) chooseEncoding(open func() io.Reader, given string, inRows bool) (decode func(io.Reader) io.Reader, name string, err error) {
	head, _ := bufio.NewReader(open()).Peek(512) // a read error comes again below
	if marked, name := markedEncoding(head); marked != nil {
		return marked.NewDecoder().Reader, name, nil
	}
	unchanged := func(r io.Reader) io.Reader { return r }
	if isBinary(head) {
		return unchanged, "", nil // binary, which the caller reports
	}
	found := census{anyLength: !inRows}
	if err := found.scan(open()); err != nil {
		return nil, "", t.fault(found.lines+1, err)
	}
	if inRows {
		t.lines, t.digests = make([]int32, 0, found.lines+1), make([]uint64, 0, found.lines+1) // saves regrowing them
	}
	if found.invalidLine == 0 && (given == "" || found.multibyte > 0) {
		return unchanged, "UTF-8", nil
	}
	chosen, name, err := t.legacyEncoding(found, given)
	if err != nil {
		return nil, "", err
	}
	return chosen.NewDecoder().Reader, name, nil
}

// markedEncoding is the one that the first bytes prove, or nil.
func markedEncoding(head []byte) (encoding.Encoding, string) {
	for _, known := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(known.mark)) {
			return known.encoding, known.name
		}
	}
	if order, found := unmarkedUTF16(head); found {
		return unicode.UTF16(order, unicode.IgnoreBOM), "UTF-16"
	}
	return nil, ""
}

// legacyEncoding is the encoding of text that is not UTF-8.
func (t *Table) legacyEncoding(found census, given string) (encoding.Encoding, string, error) {
	if given != "" {
		chosen, err := lookupEncoding(given)
		if err == nil && chosen == unicode.UTF8 && found.invalidLine > 0 {
			err = t.fault(found.invalidLine, errors.New("is not UTF-8; "+encodingRemedy))
		}
		return chosen, given, err
	}
	if found.multibyte > found.invalid {
		return nil, "", t.fault(found.invalidLine, errors.New("has bytes that are not UTF-8, though the rest of the file is; retype its accented letters"))
	}
	if found.multibyte > 0 || found.foreign {
		return nil, "", t.fault(found.invalidLine, errors.New("is not UTF-8, and a guess would be unsafe; "+encodingRemedy))
	}
	t.Notes = []string{t.Source + " is not UTF-8 and was read as windows-1252; pass --encoding if names look wrong."}
	return charmap.Windows1252, "windows-1252", nil
}

// unmarkedUTF16 looks for the zero bytes that ASCII has in UTF-16.
func unmarkedUTF16(head []byte) (unicode.Endianness, bool) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	most, fewest := max(zeros[0], zeros[1]), min(zeros[0], zeros[1])
	return unicode.Endianness(zeros[1] > zeros[0]), most > len(head)/8 && fewest <= most/10
}

// census is what the bytes of a text say about its encoding.
type census struct {
	anyLength   bool // the text is not in rows, so their limits do not hold
	lines       int
	invalidLine int  // the first that is not UTF-8, or 0
	invalid     int  // bytes that are not UTF-8
	multibyte   int  // bytes beyond the first of each UTF-8 character
	foreign     bool // it does not look like a Western language in windows-1252
}

func (c *census) scan(in io.Reader) error {
	buffered := bufio.NewReaderSize(in, 64<<10)
	sinceLineEnd := 0
	for {
		window, err := buffered.Peek(buffered.Size())
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err == nil { // end the window between characters
			for cut := len(window) - 1; cut >= len(window)-utf8.UTFMax; cut-- {
				if utf8.RuneStart(window[cut]) {
					window = window[:cut]
					break
				}
			}
		}
		if sinceLineEnd += len(window); bytes.ContainsAny(window, "\r\n") {
			sinceLineEnd = 0
		}
		c.add(window)
		switch {
		case sinceLineEnd > maxRowBytes && !c.anyLength:
			return errRowTooLong
		case c.lines > maxRows && !c.anyLength:
			return errTooManyRows
		case err != nil:
			return nil
		}
		_, _ = buffered.Discard(len(window)) // buffered, so it cannot fail
	}
}

func (c *census) add(text []byte) {
	if utf8.Valid(text) {
		c.multibyte += len(text) - utf8.RuneCount(text)
		c.lines += countLines(text)
		return
	}
	// Western text has accents here and there. Cyrillic and Japanese come in
	// runs, or use bytes that are unassigned or rare in windows-1252.
	const rare = "\x81\x83\x88\x89\x8b\x8d\x8f\x90\x98\x9b\x9d"
	run := 0
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		switch {
		case size > 1:
			c.multibyte += size - 1
		case r < utf8.RuneSelf:
			run = 0
		default:
			if c.invalidLine == 0 {
				c.invalidLine = c.lines + countLines(text[:i]) + 1
			}
			run, c.invalid = run+1, c.invalid+1
			c.foreign = c.foreign || run > 2 || strings.IndexByte(rare, text[i]) >= 0
		}
		i += size
	}
	c.lines += countLines(text)
}

func countLines(text []byte) int {
	if n := bytes.Count(text, []byte{'\n'}); n > 0 {
		return n
	}
	return bytes.Count(text, []byte{'\r'})
}
