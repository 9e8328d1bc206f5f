package cli

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/report"
)

// page gathers text for a terminal. Whatever came from a user's file stays text.
type page struct{ strings.Builder }

const pageWidth = 80

// paragraph adds text, broken between words to the page's width.
func (p *page) paragraph(text string) {
	column := 0
	for word := range strings.FieldsSeq(report.TerminalText(text)) {
		length := utf8.RuneCountInString(word)
		if column > 0 && column+1+length > pageWidth {
			p.WriteString("\n")
			column = 0
		} else if column > 0 {
			p.WriteString(" ")
			column++
		}
		p.WriteString(word)
		column += length
	}
	p.WriteString("\n")
}

func (p *page) table(table report.Table) { p.WriteString(table.Terminal()) }

func (p *page) print(cmd *cobra.Command) error {
	_, err := io.WriteString(cmd.OutOrStdout(), p.String())
	return err
}

// note tells the user something on one line of stderr.
func note(cmd *cobra.Command, message string) {
	fmt.Fprintln(cmd.ErrOrStderr(), report.TerminalText(message))
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		note(cmd, "warning: "+warning)
	}
}
