package manual

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var number = regexp.MustCompile(`-?\d+(?:,\d{3})*(?:\.\d+)?`)

// missingLine returns the first line of a quotation that was not printed after
// those before it. Spaces and line breaks do not count.
func missingLine(quotation Block, printed string) string {
	words := strings.Fields(printed)
	alike := func(quoted, word string) bool {
		return number.ReplaceAllString(quoted, "0") == number.ReplaceAllString(word, "0") &&
			slices.EqualFunc(numbers(quoted), numbers(word), func(a, b float64) bool { return math.Abs(a-b) <= quotation.Tolerance*math.Abs(a) })
	}
	for line := range strings.Lines(quotation.Text) {
		quoted := strings.Fields(line)
		for len(words) >= len(quoted) && !slices.EqualFunc(quoted, words[:len(quoted)], alike) {
			words = words[1:]
		}
		if len(words) < len(quoted) {
			return line
		}
		words = words[len(quoted):]
	}
	return ""
}

func numbers(word string) (values []float64) {
	for _, text := range number.FindAllString(word, -1) {
		value, _ := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64) // the pattern admits only numbers
		values = append(values, value)
	}
	return values
}

func TestMissingLine(t *testing.T) {
	const printed = "Kept 1,000 bids.\nIt saves\n  2.0% (1.0% to 3.0%)."
	for quoted, want := range map[string]string{
		"Kept 990 bids.\n\nIt saves 2.1%": "",
		"It saves 2.5%":                   "It saves 2.5%",
		"It saves -2.0%":                  "It saves -2.0%",
		"It costs":                        "It costs",
		"It saves\nKept":                  "Kept",
	} {
		if got := missingLine(Block{Text: quoted, Tolerance: 0.1}, printed); got != want {
			t.Errorf("of %q, %q is missing; want %q", quoted, got, want)
		}
	}
}
