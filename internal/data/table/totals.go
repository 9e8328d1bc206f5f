package table

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

var totalWords = []string{
	"total", "totals", "subtotal", "subtotals", "sum", "summe", "gesamt", "gesamtsumme", "totale", "totaal",
	"итого", "всего", "合計", "小計", "総計",
}

// qualifiers may stand beside a total word in a label, as in "Total bid amount".
var qualifiers = []string{"grand", "sub", "bid", "bids", "base", "amount", "section", "contract", "project", "all", "of", "for"}

func words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

// MentionsTotal reports whether text starts or ends with a word for a total.
// A firm's name may do so too.
func MentionsTotal(text string) bool {
	if len(text) < len("sum") || isDigit(text[0]) && isDigit(text[len(text)-1]) {
		return false
	}
	if !strings.ContainsFunc(text, func(r rune) bool { return r|0x20 == 'l' || r|0x20 == 'm' || r >= utf8.RuneSelf }) {
		return false // most ids end here, before anything is allocated: each word has one of these
	}
	w := words(text)
	return len(w) > 0 && (slices.Contains(totalWords, w[0]) || slices.Contains(totalWords, w[len(w)-1]))
}

// IsTotal reports whether text is the label of a total and nothing else.
func IsTotal(text string) bool {
	return MentionsTotal(text) && !slices.ContainsFunc(words(text), func(word string) bool {
		return !slices.Contains(totalWords, word) && !slices.Contains(qualifiers, word)
	})
}
