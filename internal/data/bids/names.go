package bids

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// names numbers texts, giving one number to all spellings with the same key.
type names struct {
	key        func(string) string
	bySpelling map[string]*spelling
	byKey      map[string]int32
	spellings  [][]*spelling // by number
}

type spelling struct {
	text   string
	number int32
	uses   int
}

func newNames(key func(string) string) *names {
	return &names{key: key, bySpelling: map[string]*spelling{}, byKey: map[string]int32{}}
}

// number returns absent for the empty text.
func (n *names) number(text string) int32 {
	if text == "" {
		return absent
	}
	s := n.bySpelling[text]
	if s == nil {
		text = strings.Clone(text)
		key := n.key(text)
		number, known := n.byKey[key]
		if !known {
			number = int32(len(n.spellings))
			n.byKey[key] = number
			n.spellings = append(n.spellings, nil)
		}
		s = &spelling{text: text, number: number}
		n.bySpelling[text] = s
		n.spellings[number] = append(n.spellings[number], s)
	}
	s.uses++
	return s.number
}

// texts returns each number's commonest spelling.
func (n *names) texts() []string {
	texts := make([]string, len(n.spellings))
	for i, all := range n.spellings {
		slices.SortFunc(all, func(a, b *spelling) int { return cmp.Or(b.uses-a.uses, strings.Compare(a.text, b.text)) })
		texts[i] = tidy(all[0].text)
	}
	return texts
}

// tidy puts text on one line, with single spaces and composed accents.
func tidy(text string) string { return norm.NFC.String(strings.Join(strings.Fields(text), " ")) }

// foldLabel is the key of types and levels, where punctuation may matter: "<5", ">5".
func foldLabel(text string) string {
	return strings.TrimSuffix(strings.ToLower(table.Narrow(tidy(text))), ".")
}

// isCategoryNone is true of the spellings of a missing number that are fair
// names for a type or a level, as in a column of preferences.
func isCategoryNone(text string) bool {
	return text == "-" || strings.EqualFold(text, "none") || strings.EqualFold(text, "not provided")
}

// compareNatural orders texts with runs of digits by value, so 9 precedes 10.
func compareNatural(a, b string) int {
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		x, y := leadingDigits(a[i:]), leadingDigits(b[j:])
		if x == "" || y == "" {
			if a[i] != b[j] {
				return cmp.Compare(a[i], b[j])
			}
			i, j = i+1, j+1
			continue
		}
		i, j = i+len(x), j+len(y)
		x, y = strings.TrimLeft(x, "0"), strings.TrimLeft(y, "0")
		if order := cmp.Or(len(x)-len(y), strings.Compare(x, y)); order != 0 {
			return order
		}
	}
	return cmp.Or(cmp.Compare(len(a)-i, len(b)-j), strings.Compare(a, b))
}

func leadingDigits(text string) string {
	n := 0
	for n < len(text) && text[n] >= '0' && text[n] <= '9' {
		n++
	}
	return text[:n]
}
