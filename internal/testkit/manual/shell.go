package manual

import (
	"regexp"
	"strings"
)

// token is a comment, a redirection, the end of a command, or a word with its quotes.
var token = regexp.MustCompile(`#.*|\d?[<>]+&? *[^\s;&|]+|[\n;&|]|(?:'[^']*'|"[^"]*"|[^\s;&|<>'"])+`)

var quoted = regexp.MustCompile(`'([^']*)'|"([^"]*)"`)

// Commands splits as much of the shell's language as a manual needs into
// commands, and those into words. It expands nothing.
func Commands(script string) (commands [][]string) {
	var words []string
	for _, word := range token.FindAllString(joinLines(script)+"\n", -1) {
		switch {
		case strings.Trim(word, "\n;&|") == "":
			if words != nil {
				commands, words = append(commands, words), nil
			}
		case word[0] != '#' && strings.IndexAny(strings.TrimLeft(word, "012"), "<>") != 0:
			words = append(words, quoted.ReplaceAllString(word, "$1$2"))
		}
	}
	return commands
}

func joinLines(script string) string { return strings.ReplaceAll(script, "\\\n", "") }
