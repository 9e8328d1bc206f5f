package contracts

import (
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// codes is an FPDS code list. Each entry is a code and how its labels start.
// The first that fits wins, so a longer label comes before its own beginning.
type codes [][]string

const unknownCode = "?"

var (
	reasonCodes = codes{
		{"A", "additional work"}, {"B", "supplemental agreement"}, {"C", "funding only"}, {"D", "change order"},
		{"E", "terminate for default", "termination for default"}, {"F", "terminate for convenience", "termination for convenience"},
		{"G", "exercise"}, {"H", "definitize letter"}, {"J", "novation"}, {"K", "close out"}, {"L", "definitize change"},
		{"M", "other administrative"}, {"N", "legal contract cancellation"}, {"P", "rerepresentation of non"}, {"R", "rerepresentation"},
		{"S", "change piid"}, {"T", "transfer"}, {"V", "vendor duns", "unique entity"}, {"W", "vendor address", "entity address"},
		{"X", "terminate for cause", "termination for cause"}, {"Y", "add subcontract"},
	}
	extentCodes = codes{
		{"D", "full and open competition after"}, {"A", "full and open"}, {"B", "not available"}, {"G", "not competed under"},
		{"C", "not competed"}, {"E", "follow on"}, {"F", "competed under"}, {"CDO", "competitive delivery"}, {"NDO", "non competitive delivery"},
	}
	pricingCodes = codes{
		{"J", "firm fixed"}, {"A", "fixed price redetermination"}, {"B", "fixed price level"}, {"K", "fixed price with economic"},
		{"L", "fixed price incentive"}, {"M", "fixed price award"}, {"R", "cost plus award"}, {"S", "cost no fee"}, {"T", "cost sharing"},
		{"U", "cost plus"}, {"V"}, {"Y", "time and material"}, {"Z", "labor hour"}, {"1", "order dependent"}, {"2", "combination"}, {"3", "other"},
	}
	awardCodes     = codes{{"A", "bpa"}, {"B", "purchase order", "po"}, {"C", "delivery order", "do"}, {"D", "definitive", "dca"}}
	procedureCodes = codes{
		{"NP", "negotiated"}, {"SSS", "only one source", "single source", "no solicitation"}, {"SP1", "simplified"}, {"SB", "sealed bid"},
		{"TS", "two step"}, {"AE", "architect"}, {"BR", "basic research"}, {"AS", "alternative source"}, {"MAFO", "subject to multiple award"},
	}
	setAsideCodes = codes{{"NONE", "no set aside"}}
	// exemptionCodes are the reasons not to compete that leave the buyer no choice.
	exemptionCodes = codes{
		{"IA", "international agreement"}, {"OTH", "authorized by statute"}, {"UT", "utilities"},
		{"8AN"}, {"HZS"}, {"NZS"}, {"SBA"}, {"BI"},
	}
	commercialCodes = codes{
		{"D", "commercial item procedures not used", "commercial products services procedures not used"}, {"A", "commercial"},
	}
	commercialITCodes = codes{{"A", "commercially available"}, {"B", "other commercial"}, {"C", "non developmental"}, {"E", "commercial service"}}
	defenseCodes      = codes{{"097", "department of defense", "dept of defense"}, {"97"}, {"9700"}}
	domesticCodes     = codes{{"USA", "united states"}, {"US"}}
)

// decode takes a code, a label or "CODE: LABEL".
func (list codes) decode(text string) string {
	head, _, _ := strings.Cut(text, ":")
	head = table.Fold(head)
	for _, entry := range list {
		if strings.EqualFold(head, entry[0]) {
			return entry[0]
		}
	}
	folded := table.Fold(text)
	for _, entry := range list {
		if slices.ContainsFunc(entry[1:], func(label string) bool { return strings.HasPrefix(folded, table.Fold(label)) }) {
			return entry[0]
		}
	}
	return unknownCode
}

// code reads a role's code from either of its columns. It is "" if both are empty.
func (c *cursor) code(name string, list codes) (code string) {
	for _, role := range []string{name, name + "_label"} {
		// Not Missing: NONE is a code.
		if text := c.columns[role].Text(c.row); text != "" {
			if found := list.decode(c.columns[role].ID(c.row)); found != unknownCode {
				return found
			}
			if !c.missing(role) {
				code = unknownCode
			}
		}
	}
	return code
}

func recognised(code string) bool { return code != "" && code != unknownCode }

// kindOf groups the reasons for a modification as the paper's Table A1 does.
func kindOf(reason string) int {
	switch reason {
	case "A", "B", "D", "E", "F", "H", "L", "N", "X":
		return work
	case "C", "G":
		return options
	}
	return administration
}
