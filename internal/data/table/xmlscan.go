package table

import (
	"bytes"
	"html"
	"regexp"
	"strconv"
)

// xmlScanner walks the tags of a sheet without allocating. Sheets are nearly
// all of the time that a workbook takes, and excelize, on encoding/xml, takes
// over three times as long (see BenchmarkWorkbook).
// It does not check that the XML is well formed.
type xmlScanner struct {
	rest []byte

	name    []byte // without its namespace prefix
	attrs   []byte
	closing bool // </name>
	empty   bool // <name/>
}

// scan moves to the next tag, and reports whether there is one.
func (x *xmlScanner) scan() bool {
	for {
		open := bytes.IndexByte(x.rest, '<')
		if open < 0 || open+1 == len(x.rest) {
			return false
		}
		x.rest = x.rest[open+1:]
		switch {
		case x.rest[0] != '!':
			return x.readTag()
		case bytes.HasPrefix(x.rest, []byte("!--")):
			_, x.rest, _ = bytes.Cut(x.rest, []byte("-->"))
		case bytes.HasPrefix(x.rest, []byte("![CDATA[")):
			_, x.rest, _ = bytes.Cut(x.rest, []byte("]]>"))
		}
	}
}

func (x *xmlScanner) readTag() bool {
	tag := x.rest
	if x.closing = tag[0] == '/'; x.closing {
		tag = tag[1:]
	}
	start, end := 0, 0
	for ; end < len(tag) && tag[end] > ' ' && tag[end] != '>' && tag[end] != '/'; end++ {
		if tag[end] == ':' {
			start = end + 1
		}
	}
	x.name = tag[start:end]
	var quote byte
	for i := end; i < len(tag); i++ {
		switch b := tag[i]; {
		case quote != 0:
			if b == quote {
				quote = 0
			}
		case b == '"' || b == '\'':
			quote = b
		case b == '>':
			x.attrs, x.empty, x.rest = tag[end:i], i > end && tag[i-1] == '/', tag[i+1:]
			return true
		}
	}
	x.rest = nil
	return false
}

func (x *xmlScanner) opens(name string) bool { return !x.closing && string(x.name) == name }
func (x *xmlScanner) closes(name string) bool {
	return (x.closing || x.empty) && string(x.name) == name
}

// eachAttr yields the present tag's attributes, still escaped.
func (x *xmlScanner) eachAttr(yield func(name, value []byte) bool) {
	rest := x.attrs
	for {
		open := 0
		for open < len(rest) && rest[open] != '"' && rest[open] != '\'' {
			open++
		}
		if open == len(rest) {
			return
		}
		name := rest[:open]
		for len(name) > 0 && name[0] <= ' ' {
			name = name[1:]
		}
		for len(name) > 0 && (name[len(name)-1] <= ' ' || name[len(name)-1] == '=') {
			name = name[:len(name)-1]
		}
		length := bytes.IndexByte(rest[open+1:], rest[open]) // readTag found the closing quote
		if !yield(name, rest[open+1:][:length]) {
			return
		}
		rest = rest[open+length+2:]
	}
}

func (x *xmlScanner) attr(wanted string) []byte {
	for name, value := range x.eachAttr {
		if string(name) == wanted {
			return value
		}
	}
	return nil
}

var characterEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// appendText adds the text that follows the present tag.
func (x *xmlScanner) appendText(out []byte) []byte {
	for !x.empty {
		end := bytes.IndexByte(x.rest, '<')
		if end < 0 {
			break
		}
		text := x.rest[:end]
		if bytes.IndexByte(text, '&') >= 0 {
			text = []byte(html.UnescapeString(string(text)))
		}
		if len(text) >= len("_x000D_") && bytes.Contains(text, []byte("_x")) {
			text = characterEscape.ReplaceAllFunc(text, func(escape []byte) []byte {
				code, _ := strconv.ParseUint(string(escape[2:6]), 16, 16) // the pattern saw to it
				return []byte(string(rune(code)))
			})
		}
		out, x.rest = append(out, text...), x.rest[end:]
		section, found := bytes.CutPrefix(x.rest, []byte("<![CDATA["))
		if !found {
			break
		}
		text, x.rest, _ = bytes.Cut(section, []byte("]]>"))
		out = append(out, text...)
	}
	return out
}

// appendRichText adds the runs of a string up to its closing tag, without the
// readings that Japanese workbooks attach.
func (x *xmlScanner) appendRichText(out []byte, element string) []byte {
	phonetic := false
	for !x.closes(element) && x.scan() {
		if string(x.name) == "rPh" {
			phonetic = !x.closes("rPh")
		} else if x.opens("t") && !phonetic {
			out = x.appendText(out)
		}
	}
	return out
}
