package bids

import (
	"regexp"
	"slices"
)

// longNames describe, on a name as foldHeader spells it, the wordier ways in
// which agencies name a role. They are tried only where no column has one of
// roleNames. Each must match the whole name, so that "final quantity" or
// "second lowest bid" is not taken.
var longNames = compileNames([roleCount]string{
	auctionRole: `(state|dot|construction)?(project|contract|proposal|tender|solicitation|auction|procurement|job)` +
		`(id|no|nr|num|number|code|ref|reference|identifier|identification)+|job|ocid`,
	bidderRole: `(competitors?|bidders|participant|offeror|proposer|(bidding|prime)(firm|contractor|company|vendor)|` +
		`nameof(the)?(bidder|firm|contractor|company|vendor|supplier|tenderer))(id|no|code|number|name)?`,
	bidRole: `(total|base|submitted|final|corrected|evaluated|vendors?|bidders?|contractors?)*(bid|offer|quote)` +
		`(total|amount|amt|value|price|sum)*(in)?(usd|eur|gbp|dollars)?|totalamountbid|amountofbid|tenderedamount`,
	estimateRole: `(pretender|prebid|sealed|official|agency|owners?|government|department|[a-z]{0,4}dot|engineer(s|` +
		`ing)?|` +
		`engr?s?|project|contract|total|independent|cost|construction)+est(imate)?(amount|amt|total|value|cost|` +
		`price)*|` +
		`estimated?(total|contract|project|construction)(value|cost|amount)?|estimatedamount|pte`,
	winnerRole: `(is)?(low|lowest|winning|awarded|successful)(bidder|bid|vendor)(flag|indicator|ind|yn)|` +
		`(winner|award|awarded)(flag|indicator|name)|awardedto|awardee|lowbidder`,
	itemRole: `(bid|pay|spec)code|(spec|contract)item(code|no|number)?`,
	quantityRole: `(bid|item|pay|estimated|est|plan|planned|proposal|contract|approx|approximate)*(quantity|qty|` +
		`quantities)`,
	unitPriceRole: `(bid|item|bidder|vendor)*unit(bid)?(price|cost)(amount|amt|bid)*`,
	extensionRole: `(bid|item|line)*(extension|ext(ended)?(amount|price|total|cost|bid))(amount)?|(biditem|` +
		`lineitem)(total|amount)+`,
	rankRole:        `(bid|bidder|vendor)*(rank|ranking|position|pos)(sequence|seq|number|no|order)*`,
	lineRole:        `(bid|item|proposal)*(line(item)?|itemseq(uence)?)(number|no|num)?`,
	descriptionRole: `(bid|pay|item|spec|specification)*desc(ription)?`,
	alternateRole:   `(alt|alternate|alternative)(bid|set|group)?(code|id|no|number)?`,
	dateRole:        `(project|contract|actual)*(let|letting|opening|bidopening|bidopen)date|dateof(letting|opening)`,
})

func compileNames(patterns [roleCount]string) (compiled [roleCount]*regexp.Regexp) {
	for r, pattern := range patterns {
		if pattern != "" {
			compiled[r] = regexp.MustCompile(`^(` + pattern + `)$`)
		}
	}
	return compiled
}

func (r role) hasLongName(folded string) bool {
	return len(folded) < 60 && longNames[r] != nil && longNames[r].MatchString(folded)
}

// answersTo reports whether a column's name is any of the role's, short or long.
func (r role) answersTo(name string) bool {
	folded := foldHeader(name)
	return name != "" && (folded == foldHeader(r.String()) || slices.Contains(roleNames[r], folded) ||
		r.hasLongName(folded))
}
