// Package shell quotes and splits words as a POSIX shell does. It runs nothing and expands nothing.
package shell

import (
	"errors"
	"regexp"
	"strings"
	"unicode"
)

var needsNoQuotes = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// Quote returns a word as it must be typed.
func Quote(word string) string {
	if needsNoQuotes.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// Join returns the line of some words.
func Join(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = Quote(word)
	}
	return strings.Join(quoted, " ")
}

// Split is the inverse of Join. It also reads double quotes. A backslash escapes only a quote or a
// space, so that a Windows path can be typed as it is.
func Split(line string) (words []string, _ error) {
	var word strings.Builder
	var quote rune
	begun, runes := false, []rune(line)
	for i := 0; i < len(runes); i++ {
		switch r := runes[i]; {
		case r == '\\' && quote != '\'' && i+1 < len(runes) && strings.ContainsRune(`'" `, runes[i+1]):
			i++
			word.WriteRune(runes[i])
		case r == quote:
			quote = 0
		case quote == 0 && (r == '\'' || r == '"'):
			quote = r
		case quote == 0 && unicode.IsSpace(r):
			if begun {
				words = append(words, word.String())
			}
			word.Reset()
			begun = false
			continue
		default:
			word.WriteRune(r)
		}
		begun = true
	}
	if quote != 0 {
		return nil, errors.New("a quote is not closed")
	}
	if begun {
		words = append(words, word.String())
	}
	return words, nil
}
