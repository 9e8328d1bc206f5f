package table

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// The Open Contracting Data Standard describes each contracting process in
// releases, which come bare, one to a line, or in packages of releases or of
// records. The bids are in its extension "Bid statistics and details".

var jsonStart = regexp.MustCompile(`^(\{\s*["}]|\[\s*[{\]])`)

// isJSON sees through a byte-order mark and the zeros of UTF-16.
func isJSON(head string) bool {
	head = strings.ReplaceAll(head, "\x00", "")
	for _, mark := range []string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"} {
		head = strings.TrimPrefix(head, mark)
	}
	return jsonStart.MatchString(strings.TrimLeft(head, " \t\r\n\x1e"))
}

func (t *Table) readOpenContracting(open func() io.Reader, options Options) error {
	decode, _, err := t.chooseEncoding(open, options.Encoding, false)
	if err != nil {
		return err
	}
	s := &releaseScanner{in: &lineCounter{in: bufio.NewReader(decode(open()))}, index: map[string]int{}}
	s.decoder = json.NewDecoder(s.in)
	if err := s.scanAll(); err != nil {
		return t.fault(s.line(), s.explain(err))
	}
	t.Format, t.usual = "Open Contracting JSON", point
	rows, err := t.flatten(s.processes)
	if err != nil {
		return t.fault(0, err)
	}
	return t.fill(rows, options, false)
}

// lineCounter feeds the decoder a line at a time, so that it knows the line, and caps the size of one value.
type lineCounter struct {
	in          *bufio.Reader
	lines, size int
	atLineEnd   bool
	// While a field that is kept is read, commas counts its values: an empty one can take 60 times its text.
	keeping bool
	commas  int
}

func (c *lineCounter) Read(p []byte) (int, error) {
	if _, err := c.in.Peek(1); err != nil {
		return 0, err
	}
	window, _ := c.in.Peek(min(len(p), c.in.Buffered()))
	if end := bytes.IndexByte(window, '\n'); end >= 0 {
		window = window[:end+1]
	}
	if c.atLineEnd {
		c.lines++
	}
	n := copy(p, window)
	for i, b := range p[:n] {
		if b == 0x1e { // separates the texts of a sequence (RFC 7464), and may stand nowhere else
			p[i] = ' '
		}
	}
	c.atLineEnd = n > 0 && p[n-1] == '\n'
	if c.size += n; c.size > maxRelease {
		return 0, errReleaseTooLarge
	}
	if c.commas += bytes.Count(p[:n], []byte{','}); c.keeping && c.commas > maxFieldValues {
		return 0, errTooManyValues
	}
	return c.in.Discard(n)
}

// releaseScanner walks a file without holding more than one release's text.
type releaseScanner struct {
	in        *lineCounter
	decoder   *json.Decoder
	processes []*process
	index     map[string]int // by ocid
	parts     int            // releases, lots, bids and awards that are held
}

func (s *releaseScanner) line() int { return s.in.lines + 1 }

func (s *releaseScanner) explain(err error) error {
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("has a JSON %s for %s, where Open Contracting has something else; correct it",
			wrong.Value, Quote(cmp.Or(wrong.Field, "a release's part")))
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, io.EOF) {
		return fmt.Errorf("the JSON is malformed or cut short (%s); correct it, or fetch the file again",
			Quote(err.Error()))
	}
	return err
}

func (s *releaseScanner) scanAll() error {
	for {
		token, err := s.decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = s.scanValue(token, 0)
		}
		if err != nil {
			return err
		}
	}
}

// scanValue reads the value that the token begins: a list, a package, a record or a release.
func (s *releaseScanner) scanValue(token json.Token, depth int) error {
	const deepest = 8
	switch {
	case token != json.Delim('[') && token != json.Delim('{'):
		return nil
	case depth > deepest:
		return errors.New("nests its releases too deeply to be Open Contracting data")
	}
	r := &release{line: s.line()}
	s.in.size = 0
	for s.decoder.More() {
		next, err := s.decoder.Token()
		if err != nil {
			return err
		}
		switch key, _ := next.(string); {
		case token == json.Delim('['):
			err = s.scanValue(next, depth+1)
		case key == "releases" || key == "records" || key == "compiledRelease":
			if next, err = s.decoder.Token(); err == nil {
				err = s.scanValue(next, depth+1)
			}
		default:
			field := r.field(key)
			_, isScalar := field.(*scalar)
			s.in.keeping, s.in.commas = !isScalar, 0
			err = s.decoder.Decode(field)
			s.in.keeping = false
		}
		if err != nil {
			return err
		}
	}
	if _, err := s.decoder.Token(); err != nil {
		return err
	}
	return s.add(r)
}

func (s *releaseScanner) add(r *release) error {
	if r.OCID == "" || r.Tender == nil && r.Bids == nil && r.Awards == nil {
		return nil
	}
	if s.parts += r.parts(); s.parts > maxReleaseParts {
		return errTooManyReleases
	}
	k, known := s.index[string(r.OCID)]
	if !known {
		k, s.processes = len(s.processes), append(s.processes, new(process))
		s.index[string(r.OCID)] = k
	}
	r.nameFirms()
	r.markSharedIDs()
	s.processes[k].releases = append(s.processes[k].releases, r)
	return nil
}
