package report

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

var plainNumber = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)

// CSVText keeps a spreadsheet from running text as a formula, by putting an
// apostrophe before it. Quoting is still left to encoding/csv.
func CSVText(text string) string {
	start := strings.TrimLeftFunc(text, unicode.IsSpace)
	if strings.IndexAny(start, "=+-@＝＋－＠") == 0 && !plainNumber.MatchString(text) || strings.IndexAny(text, "\t\r") == 0 {
		return "'" + text
	}
	return text
}

// TerminalText puts text on one line, and spells out the characters that a
// terminal would obey or that would reorder what follows.
func TerminalText(text string) string {
	var safe strings.Builder
	for _, r := range text {
		switch {
		case r == '\n' || r == '\r' || r == '\t':
			safe.WriteByte(' ')
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) || r == 0xfffe || r == 0xffff:
			fmt.Fprintf(&safe, `\u%04x`, r)
		default:
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Brackets and stars are braced because \\ at the end of a row would take them
// for its arguments; "--", "!`" and their like are ligatures.
var latexEscaper = strings.NewReplacer(
	`\`, `\textbackslash{}`, `{`, `\{`, `}`, `\}`, `$`, `\$`, `&`, `\&`, `#`, `\#`, `%`, `\%`, `_`, `\_`,
	`^`, `\textasciicircum{}`, `~`, `\textasciitilde{}`, `<`, `\textless{}`, `>`, `\textgreater{}`, `|`, `\textbar{}`,
	`[`, `{[}`, `]`, `{]}`, `*`, `{*}`, "`", `\textasciigrave{}`, `"`, `{\ttfamily\char34}`, `---`, `-{}-{}-{}`, `--`, `-{}-{}`,
	"≥", `$\geq$`, "≤", `$\leq$`, "×", `$\times$`, "−", `$-$`, "∞", `$\infty$`, "≈", `$\approx$`,
	"α", `$\alpha$`, "β", `$\beta$`, "γ", `$\gamma$`, "δ", `$\delta$`, "η", `$\eta$`, "θ", `$\theta$`,
	"λ", `$\lambda$`, "μ", `$\mu$`, "π", `$\pi$`, "ρ", `$\rho$`, "σ", `$\sigma$`, "ψ", `$\psi$`,
)

// LaTeXText makes LaTeX print text as it is.
func LaTeXText(text string) string { return latexEscaper.Replace(TerminalText(text)) }
