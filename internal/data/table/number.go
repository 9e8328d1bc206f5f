package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
	"golang.org/x/text/width"
)

// mark is a set of decimal marks.
type mark uint8

const (
	point mark = 1 << iota
	comma
)

// Number reads a cell as a number, or NaN if it is missing. Currency signs,
// thousands separators and negatives in brackets are understood. A value such
// as 1,234 is read as the rest of its column and table imply; if they do not
// tell, it is an error.
func (c *Column) Number(row int) (float64, error) {
	if c == nil || c.Missing(row) {
		return math.NaN(), nil
	}
	if j := c.joined; j != nil {
		value, err := j.from.Number(int(j.rows[row]))
		if j.shares != nil {
			value *= j.shares[row]
		}
		return value, err
	}
	text, typed := c.cell(row)
	if typed {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsInf(value, 0) || math.IsNaN(value) {
			return 0, c.Fault(row, "is not a finite number; correct it")
		}
		return value, nil
	}
	r := parseNumber(text)
	use := c.table.decimal
	switch {
	case r.valid == 0:
		return 0, c.Fault(row, "is not a number; correct it, or pass it to --missing if it stands for no value")
	case r.plain():
		return r.withPoint, nil
	case use != 0:
		if r.valid&use == 0 {
			return 0, c.Fault(row, "is not a number with the decimal mark that --decimal names")
		}
	case r.valid != point|comma:
		use = r.valid
		if c.seen == 0 {
			c.seen, c.seenAt = use, row
		} else if c.seen != use {
			return 0, c.Fault(row, fmt.Sprintf("has another decimal mark than %s on line %d; correct one of them",
				Quote(c.Text(c.seenAt)), c.table.Line(c.seenAt)))
		}
	default:
		if use = c.impliedMark(r); use == 0 {
			return 0, c.Fault(row, fmt.Sprintf("is %v with --decimal point and %v with --decimal comma; pass one of them",
				r.withPoint, r.withComma))
		}
	}
	if use == comma {
		return r.withComma, nil
	}
	return r.withPoint, nil
}

// DecimalMark is "comma" if the amounts read so far have shown that mark, and otherwise "".
func (t *Table) DecimalMark() string {
	showsComma := func(c *Column) bool { return c != nil && c.Amounts && c.seen == comma }
	if t.decimal == comma || slices.ContainsFunc(t.columns, showsComma) {
		return "comma"
	}
	return ""
}

// Numeric reports whether a cell holds a number under either decimal mark.
func (c *Column) Numeric(row int) bool {
	text := c.Text(row)
	return text != "" && parseNumber(text).valid != 0
}

// impliedMark settles an ambiguous value, or returns 0.
func (c *Column) impliedMark(r reading) mark {
	found := c.survey()
	if found == 0 && c.table.usual == point && math.Abs(r.withPoint) < math.Abs(r.withComma) {
		return c.table.usual // 1.234 in a comma-separated file
	}
	if found == 0 {
		for _, other := range c.table.columns {
			if other != nil && other.Amounts {
				found |= other.survey()
			}
		}
	}
	switch {
	case found == point|comma:
		return 0
	case found != 0:
		return found
	case r.pointCurrency:
		return point
	}
	return c.table.usual
}

// survey returns the marks that the column's unambiguous values use.
func (c *Column) survey() mark {
	if !c.surveyed {
		c.surveyed = true
		for row := range c.table.Len() {
			if text, typed := c.cell(row); !typed && strings.ContainsAny(text, ".,") {
				if valid := parseNumber(text).valid; valid != point|comma {
					c.evidence |= valid
				}
			}
		}
	}
	return c.evidence
}

// reading is a number under each decimal mark for which it is well formed.
type reading struct {
	withPoint, withComma float64
	valid                mark
	pointCurrency        bool // such as $1,234, whose comma cannot be a decimal mark
}

func (r reading) plain() bool { return r.valid == point|comma && r.withPoint == r.withComma }

func parseNumber(text string) (r reading) {
	if value, decimals, ok := parseSimple(text); ok && decimals != 3 {
		if decimals == 0 {
			return reading{withPoint: value, withComma: value, valid: point | comma}
		}
		return reading{withPoint: value, valid: point}
	}
	digits, sign := stripDecoration(Narrow(text))
	if value, ok := parseWithMark(digits, '.', ','); ok {
		r.withPoint, r.valid = sign*value, point
	}
	if value, ok := parseWithMark(digits, ',', '.'); ok {
		r.withComma, r.valid = sign*value, r.valid|comma
	}
	r.pointCurrency = strings.Contains(digits, ",") && strings.ContainsAny(text, "$£¥￥円")
	return r
}

// Narrow turns the full-width digits and letters of East Asian text into ordinary ones.
func Narrow(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return width.Fold.String(text)
		}
	}
	return text
}

// parseSimple is the fast path for digits with at most one point. Up to 15
// digits and their power of ten are exact, so the quotient is correctly rounded.
func parseSimple(text string) (value float64, decimals int, ok bool) {
	if text == "" || len(text) > 15 {
		return 0, 0, false
	}
	var whole int64
	for i := range len(text) {
		switch b := text[i]; {
		case isDigit(b):
			whole = whole*10 + int64(b-'0')
		case b == '.' && decimals == 0 && i < len(text)-1:
			decimals = len(text) - 1 - i
		default:
			return 0, 0, false
		}
	}
	return float64(whole) / math.Pow10(decimals), decimals, true
}

// stripDecoration removes the sign, brackets and currency from around a
// number. It returns "" if anything else is there.
func stripDecoration(text string) (digits string, sign float64) {
	text = strings.TrimPrefix(text, "'") // a spreadsheet's "this is text"
	first := strings.IndexAny(text, "0123456789")
	if first < 0 {
		return "", 0
	}
	last := strings.LastIndexAny(text, "0123456789")
	if first > 0 && (text[first-1] == '.' || text[first-1] == ',') && (first == 1 || text[first-2]|0x20 < 'a' || text[first-2]|0x20 > 'z') {
		first--
	}
	before, after := text[:first], text[last+1:]
	for _, noCents := range []string{",-", ".-", "."} {
		after = strings.TrimPrefix(after, noCents)
	}
	var minus, opened, closed int
	unit := strings.Map(func(r rune) rune {
		switch {
		case r == '-' || r == '−' || r == '–' || r == '▲' || r == '△':
			minus++
		case r == '(':
			opened++
		case r == ')':
			closed++
		case r != '+' && !unicode.IsSpace(r):
			return r
		}
		return -1
	}, before+after)
	if opened != closed || opened != strings.Count(before, "(") || closed != strings.Count(after, ")") ||
		minus+opened > 1 || !isCurrency(unit) {
		return "", 0
	}
	return text[first : last+1], float64(1 - 2*(minus+opened))
}

func isCurrency(unit string) bool {
	switch strings.ToLower(strings.TrimSuffix(unit, ".")) {
	case "", "$", "us$", "r$", "c$", "ca$", "a$", "au$", "nz$", "hk$", "円", "元", "руб", "р", "грн", "zł", "kč", "kr", "fr", "rs", "ft":
		return true
	}
	if runes := []rune(unit); len(runes) == 1 {
		return unicode.Is(unicode.Sc, runes[0])
	}
	_, err := currency.ParseISO(unit)
	return err == nil && unit == strings.ToUpper(unit)
}

// parseWithMark reads digits that may be grouped by threes, or in the Indian
// way, with the given separator, a space or an apostrophe.
func parseWithMark(text string, decimal, separator rune) (float64, bool) {
	end := strings.IndexAny(text, string(decimal)+"eE")
	if end < 0 {
		end = len(text)
	}
	var buffer [32]byte
	clean := buffer[:0]
	run, groups, inner := 0, 0, 0
	for _, r := range text[:end] {
		switch {
		case r >= '0' && r <= '9':
			clean = append(clean, byte(r))
			run++
			continue
		case r != separator && r != '\'' && r != '’' && !unicode.Is(unicode.Zs, r):
			return 0, false
		case groups == 0 && (run < 1 || run > 3 || clean[0] == '0'):
			return 0, false
		case groups > 0 && (run != 3 && (run != 2 || r != ',') || inner != 0 && run != inner):
			return 0, false
		case groups > 0:
			inner = run
		}
		run, groups = 0, groups+1
	}
	if groups > 0 && run != 3 {
		return 0, false
	}
	for _, r := range text[end:] {
		if r == decimal {
			r = '.'
		} else if !strings.ContainsRune("0123456789eE+-", r) {
			return 0, false
		}
		clean = append(clean, byte(r))
	}
	value, err := strconv.ParseFloat(string(clean), 64)
	return value, err == nil
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }
