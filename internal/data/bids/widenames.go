package bids

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

var (
	placeLabel = regexp.MustCompile(`(?i)^\(?(apparent )?(low(est)?|second|third|\d+(st|nd|rd|th))? ?(low )?` +
		`(bidder|bid|contractor|vendor|rank)? ?(no\.?|#)? ?\d{0,2}[):.]?$`)
	addressLine = regexp.MustCompile(`(?i)^(\d+ \S+ |p\.? ?o\.? box|\(?\d{3}[-.) ]|tel\b|phone)|@|` +
		`, [a-z]{2}\.?( \d{5}|$)`)
	legalForm   = regexp.MustCompile(`(?i), (co|lp|sa|ag|jv)\.?$`)
	summaryName = regexp.MustCompile(`^(average|avg|mean|median|low|lowest|high|highest|min|minimum|max|maximum|` +
		`difference|variance)` +
		`(of|all|the|\d+|two|three|low|lowest|bids?|bidders|unit|prices?)*$`)
	// An answer, an amount, a date or a time, perhaps after its label.
	formEntry = regexp.MustCompile(`(?i)^([\pL ]+: ?)?(yes|no|y|n|x|n/a|none|responsive|` +
		`[$€£]?[\d.,/:% -]+([ap]\.?m\.?)?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\pL*\.? \d\d?, \d{4})?$`)
	remark = regexp.MustCompile(`^(.*?)\s*(?:\(|\*+| [-–] )([^()*]+)[)*]*$`)
)

// firmName joins the lines of a name, without a label such as "Bidder 2", an address or the form's other entries.
// void is set by a remark such as "(withdrawn)".
func firmName(lines []string) (name string, void bool) {
	var own []string
	label, entry, ended := "", "", false
	for _, line := range lines {
		line = tidy(line)
		if parts := remark.FindStringSubmatch(line); parts != nil && isVoidRemark(parts[2]) {
			line, void = parts[1], true
		}
		switch {
		case line == "":
		case isVoidRemark(line):
			void = true
		case ended:
		case placeLabel.MatchString(line):
			label = line
		case len(own) > 0 && addressLine.MatchString(line) && !legalForm.MatchString(line):
			ended = true
		case formEntry.MatchString(line):
			entry = cmp.Or(entry, line) // firms may go by numbers
		default:
			own = append(own, line)
		}
	}
	return cmp.Or(strings.Join(own, " "), label, entry), void
}

// isVoidRemark takes only a whole status, since a firm's name may begin like one.
func isVoidRemark(text string) bool {
	folded := table.Fold(text)
	return folded != "" && !slices.Contains([]string{"nr", "wd", "nobid"}, folded) &&
		(voidStatus.FindString(folded) == folded || folded == "rejected" || folded == "bidrejected")
}
